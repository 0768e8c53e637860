"""Scores a logistic regression on features that it cannot read. `client.py` starts it.

server.py FOLDER    reads FOLDER/public and FOLDER/query, and writes FOLDER/answer
"""

import sys
from pathlib import Path

import relin_opt
from model import program

folder = Path(sys.argv[1])
public, query = relin_opt.load(folder / "public"), relin_opt.load(folder / "query")
program.evaluate(public, query).save(folder / "answer")
