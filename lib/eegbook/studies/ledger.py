def claims_ledger():
    raise NotImplementedError
