import itertools

import pytest
import torch

from eegbook import models
from eegbook.data import DEAP_CHANNELS, electrode_positions
from eegbook.models.connectivity_gnn import Membership, MessageLayer
from eegbook.models.graph_baselines import chebyshev, grid_cells, neighbour_graph, positions


def count(module):
    return sum(p.numel() for p in module.parameters())


def test_the_default_is_the_papers_size_and_takes_a_training_step():
    torch.manual_seed(0)
    model = models.ConnectivityGNN(32, 384, 40)
    assert [count(m) for m in (model.membership, model.layers[0], model.head)] == [
        758_788,
        82_432,
        14_166_312,
    ]
    # The released code has an unused message network for the skip layer, and lacks the paper's
    # three batch normalisations.
    assert count(model) == 15_261_164 - 82_432 + 192
    optimizer, before = (
        torch.optim.Adam(model.parameters(), 1e-4),
        model.membership.out.weight.clone(),
    )
    torch.nn.functional.cross_entropy(
        model(torch.randn(2, 32, 384)), torch.tensor([0, 39])
    ).backward()
    optimizer.step()
    assert model.membership.out.weight.isfinite().all()
    assert not torch.equal(model.membership.out.weight, before)


def test_message_passing_is_a_literal_loop_over_equation_8():
    torch.manual_seed(0)
    layer = MessageLayer(3, 5).double()
    u = torch.randn(2, 3, 4, 3, dtype=torch.double, requires_grad=True)
    w = torch.rand(2, 4, 4, dtype=torch.double, requires_grad=True)
    literal = torch.zeros(2, 3, 4, 5, dtype=torch.double)
    for b, t, (i, j) in itertools.product(range(2), range(3), itertools.permutations(range(4), 2)):
        message = layer.second(layer.first(torch.cat([u[b, t, j], u[b, t, i]])).relu()).relu()
        literal[b, t, j] += w[b, i, j] * message
    graph, probe = w * (1 - torch.eye(4)), torch.randn_like(literal)
    ours = layer(u, graph)
    torch.testing.assert_close(ours, literal)
    gradients = (
        torch.autograd.grad(m, [u, w, *layer.parameters()], probe) for m in (ours, literal)
    )
    torch.testing.assert_close(*gradients)


def test_membership_is_equations_2_to_4_with_real_concatenation():
    torch.manual_seed(0)
    net, x = Membership(10, 6, 3), torch.randn(5, 4, 10)
    i, j = torch.tensor(list(itertools.permutations(range(4), 2))).T
    a = net.f1(x)
    e = net.f2(torch.cat([a[:, j], a[:, i]], -1))
    v = net.f3(torch.stack([e[:, j == k].sum(1) / 4 for k in range(4)], 1))
    expected = net.out(net.f4(torch.cat([v[:, j], v[:, i], e], -1)))
    torch.testing.assert_close(net(x)[:, i, j], expected, atol=1e-4, rtol=1e-3)


def test_samplers():
    torch.manual_seed(0)
    logits = torch.tensor([1.0, 0.5, -1.0], requires_grad=True)
    many = logits.expand(20_000, 3)
    sto, con, det = (models.sample_graph(many, s) for s in ("sto", "con", "det"))
    assert set(sto.unique().tolist()) == {0, 1} and (sto.sum(1) == 1).all()
    torch.testing.assert_close(sto.mean(0), logits.softmax(0), atol=0.01, rtol=0)
    torch.testing.assert_close(con.sum(1), torch.ones(20_000))
    assert det[0].tolist() == [1, 1, 0]
    slope = logits.sigmoid() * (1 - logits.sigmoid())
    torch.testing.assert_close(torch.autograd.grad(det[0].sum(), logits)[0], slope)

    def gradient(sampler):
        torch.manual_seed(1)
        return torch.autograd.grad(models.sample_graph(logits, sampler)[0], logits)

    torch.testing.assert_close(gradient("sto"), gradient("con"))


def test_graphs_have_no_loops_and_the_skip_layer_takes_its_share():
    x, others = torch.randn(3, 5, 64), 1 - torch.eye(5)

    def graphs(**options):
        return models.ConnectivityGNN(5, 64, 2, width=4, n_layers=2, **options)(
            x, return_graphs=True
        )[1]

    assert (graphs(sampler="sto", skip=False).sum(1) == others).all()
    assert 0 < graphs(sampler="sto").sum() < 3 * others.sum()
    assert (graphs(learn_graph=False) == others).all()


def test_deap_falls_on_the_usual_grid_and_no_two_electrodes_share_a_cell():
    places = dict(
        zip(DEAP_CHANNELS, (divmod(c, 9) for c in grid_cells(DEAP_CHANNELS)), strict=True)
    )
    expected = {
        "Fp1": (0, 3),
        "AF4": (1, 5),
        "F7": (2, 0),
        "FC5": (3, 1),
        "Cz": (4, 4),
        "T8": (4, 8),
    }
    assert places.items() >= (expected | {"PO3": (7, 3), "O2": (8, 5)}).items()
    assert len(set(grid_cells(["Oz", "Iz", "FT7", "FT9", "O1", "O2"]))) == 6


def test_the_baselines_place_electrodes_as_the_rest_of_the_book_does():
    names = [*DEAP_CHANNELS[:6], "t3", "CB1", "CB2", "A1", "A2", "M1", "M2", "POZ"]
    assert positions(names) == pytest.approx(electrode_positions(names))
    with pytest.raises(ValueError, match="No known position.*CH1"):
        positions(["Cz", "ch1"])


def test_fixed_graphs():
    graph = neighbour_graph(DEAP_CHANNELS)
    assert torch.equal(graph, graph.T) and not graph.diag().any()
    nearest = graph[DEAP_CHANNELS.index("Cz")].topk(4).indices
    assert {DEAP_CHANNELS[i] for i in nearest} == {"FC1", "FC2", "CP1", "CP2"}
    angle = torch.tensor([0.3, 2.0])
    terms = chebyshev(torch.diag(angle.cos()), torch.ones(2), 4)
    torch.testing.assert_close(torch.stack(terms), (torch.arange(4.0)[:, None] * angle).cos())


def test_the_complete_graphs_messages_scale_with_its_edge_weight():
    def messages_received(weight):
        torch.manual_seed(0)
        model = models.ConnectivityGNN(5, 64, 2, width=4, learn_graph=False, edge_weight=weight)
        return model.encode(torch.randn(3, 5, 64)).view(3, 5, -1)[..., -4:]

    torch.testing.assert_close(4 * messages_received(0.25), messages_received(1.0))
    with pytest.raises(ValueError, match="edge_weight"):
        messages_received(-1.0)


def test_st_gcn_tells_left_from_right_only_if_it_keeps_the_electrodes():
    def loss(**options):
        torch.manual_seed(0)
        y, x = torch.arange(32) % 2, torch.randn(16, 2, 32) * torch.tensor([[3.0], [1.0]])
        x = torch.stack([x, x.flip(1)], dim=1).flatten(0, 1)  # each window, then its mirror image
        model = models.STGCN(["F7", "F8"], 32, 2, width=2, **options)
        model.graph.copy_(torch.eye(2))
        optimizer = torch.optim.Adam(model.parameters(), 0.03)
        for _ in range(30):
            optimizer.zero_grad()
            (last := torch.nn.functional.cross_entropy(model(x), y)).backward()
            optimizer.step()
        return last.item()

    assert loss() > 0.69 and loss(keep_electrodes=True) < 0.1
