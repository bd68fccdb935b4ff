"""Kinds of file: tables, arrays and recordings, and cutting trials out of the last."""
