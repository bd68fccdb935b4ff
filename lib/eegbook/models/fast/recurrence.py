"""A GRU's last state, with its backward pass written by hand."""

from typing import Any

import torch
from torch import nn

aten = torch.ops.aten


def last_state(gru: Any, sequences: torch.Tensor) -> torch.Tensor:
    """``gru(sequences)[1][0]`` for a GRU of one layer that reads ``(batch, times, inputs)``.

    With the batch as the last axis, each gate is contiguous, and one matrix product of (state,
    input, 1) gives them all. Only the states are kept; the backward pass makes the gates again.
    """
    n, pad = gru.hidden_size, nn.functional.pad
    state = torch.cat([pad(gru.weight_hh_l0, (0, gru.input_size)), gru.bias_hh_l0[:, None]], dim=1)
    given = torch.cat([pad(gru.weight_ih_l0, (n, 0)), gru.bias_ih_l0[:, None]], dim=1)
    # tanh(a) = 2 sigmoid(2 a) - 1, and PyTorch's sigmoid is the faster; hence the factors of 2.
    gates = torch.cat([(state + given)[: 2 * n], 2 * state[2 * n :]])
    return _Recurrence.apply(sequences.permute(1, 2, 0), gates, 2 * given[2 * n :, n:]).T


class _Cell:
    """One step's gates, in memory that every step reuses."""

    def __init__(self, gates: torch.Tensor, direct: torch.Tensor, batch: int) -> None:
        self.gates, self.direct, self.n = gates, direct, len(direct)
        self.sums, self.new = gates.new_empty(3 * self.n, batch), gates.new_empty(self.n, batch)
        self.reset, self.keep, self.recalled = self.sums.chunk(3)
        self.both, self.minus_one = self.sums[: 2 * self.n], gates.new_tensor(-1)

    def run(self, column: torch.Tensor) -> None:
        torch.mm(self.gates, column, out=self.sums)
        self.both.sigmoid_()
        torch.mm(self.direct, column[self.n :], out=self.new)
        self.new.addcmul_(self.reset, self.recalled).sigmoid_()
        torch.add(self.minus_one, self.new, alpha=2, out=self.new)


class _Recurrence(torch.autograd.Function):
    @staticmethod
    @torch.amp.custom_fwd(device_type="cpu", cast_inputs=torch.float32)
    def forward(ctx: Any, *inputs: torch.Tensor) -> torch.Tensor:
        x, gates, direct = inputs  # x is (times, inputs, batch)
        cell, n = _Cell(gates, direct, x.shape[2]), len(direct)
        state, ones, columns = x.new_zeros(n, x.shape[2]), x.new_ones(1, x.shape[2]), []
        for step in x.contiguous():
            cell.run(column := torch.cat([state, step, ones]))
            torch.lerp(cell.new, state, cell.keep, out=state)
            if any(ctx.needs_input_grad):
                columns.append(column)
        ctx.save_for_backward(gates, direct, *columns)
        return state

    @staticmethod
    @torch.amp.custom_bwd(device_type="cpu")
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, grad: torch.Tensor) -> tuple[torch.Tensor, ...]:
        gates, direct, *columns = ctx.saved_tensors
        cell, n = _Cell(gates, direct, grad.shape[1]), len(direct)
        d_gates, d_direct, d_x = torch.zeros_like(gates), torch.zeros_like(direct), []
        d_column, d_new = torch.zeros_like(columns[0]), torch.empty_like(cell.new)
        d_state, d_given = d_column[:n].copy_(grad), d_column[n:]
        for column in reversed(columns):
            cell.run(column)
            # Each of the cell's sums is overwritten with its gradient, once it has been used.
            torch.addcmul(d_state, d_state, cell.keep, value=-1, out=d_new)  # times 1 - keep
            d_state.mul_(cell.keep)
            cell.keep.mul_(d_new)
            aten.tanh_backward.grad_input(d_new, cell.new, grad_input=d_new).mul_(0.5)
            cell.keep.mul_(torch.sub(column[:n], cell.new, out=cell.new))
            d_reset = torch.mul(d_new, cell.recalled, out=cell.new)
            torch.mul(d_new, cell.reset, out=cell.recalled)
            aten.sigmoid_backward.grad_input(d_reset, cell.reset, grad_input=cell.reset)
            d_gates.addmm_(cell.sums, column.T)
            d_direct.addmm_(d_new, column[n:].T)
            torch.mm(direct.T, d_new, out=d_given)
            d_column.addmm_(gates.T, cell.sums)
            d_x.append(d_given[:-1].clone())
        return torch.stack(d_x[::-1]), d_gates, d_direct
