"""Has a server score its measurements. The server sees neither them nor the score, and the client never sees the model.

It needs `pip install '.[seal]' scikit-learn`.
"""

import io
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import relin_opt
from sklearn.datasets import load_breast_cancer

PATIENTS = 100


def as_bytes(message: relin_opt.PublicKeys | relin_opt.Query | relin_opt.Answer) -> bytes:
    buffer = io.BytesIO()
    message.save(buffer)
    return buffer.getvalue()


features, labels = (column[:PATIENTS] for column in load_breast_cancer(return_X_y=True))
command = [sys.executable, Path(__file__).with_name("server.py")]
with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
    clear_accuracy = float(server.stdout.readline())
    keys = relin_opt.load(server.stdout).keys()
    public = as_bytes(keys.public)
    server.stdin.write(public)

    scores, seconds = [], []
    for row in features:
        start = time.perf_counter()
        query = as_bytes(keys.public.encrypt(row))
        server.stdin.write(query)
        server.stdin.flush()
        answer = relin_opt.load(server.stdout)
        scores.append(keys.decrypt(answer)[0][0])
        seconds.append(time.perf_counter() - start)

accuracy = np.mean((np.array(scores) > 0.5) == labels)
print(f"accuracy: {accuracy:.0%} encrypted, and {clear_accuracy:.0%} in the clear, on {PATIENTS} patients")
print(f"a query takes {np.median(seconds):.2f} s, from encryption to decryption")
print(f"bytes: {len(public):,} of keys once; then {len(query):,} to the server and {len(as_bytes(answer)):,} back")
np.testing.assert_allclose(accuracy, clear_accuracy, atol=0.011)
