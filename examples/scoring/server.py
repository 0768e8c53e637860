"""Scores measurements that it cannot read, with a model that it shows to nobody. `client.py` starts it.

Its stdin and stdout stand for the network.
"""

import sys

import relin_opt
from model import clear_accuracy, program

incoming, outgoing = sys.stdin.buffer, sys.stdout.buffer
outgoing.write(f"{clear_accuracy}\n".encode())
program.interface.save(outgoing)
outgoing.flush()

public = relin_opt.load(incoming)
while incoming.peek(1):
    program.evaluate(public, relin_opt.load(incoming)).save(outgoing)
    outgoing.flush()
