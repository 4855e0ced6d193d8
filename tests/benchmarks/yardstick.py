"""Time one KLU factorisation of a simulation's first matrix: uncondensed, row-scaled and without zeros."""

import json
import sys
import time

import numpy as np
from kvxopt import klu, matrix, spmatrix

import linsolve
from linsolve.preparing.prepare import prepare
from linsolve.progress import Messages
from linsolve.simulation.adapt import adapt


def main(model_path, simulation_path):
    model, simulation = adapt(linsolve.load_model(model_path), linsolve.load_simulation(simulation_path))
    system = prepare(model, simulation, Messages()).system()
    system.load(system.start)
    left = system.matrix.both()[0].copy()
    left.eliminate_zeros()
    left.data /= np.repeat(np.maximum.reduceat(np.abs(left.data), left.indptr[:-1]), np.diff(left.indptr))
    entries = left.tocsc().tocoo()
    rows, columns = (matrix(index.astype(np.int64)) for index in entries.coords)
    scaled = spmatrix(matrix(entries.data), rows, columns, left.shape)
    wall, cpu = time.perf_counter(), time.process_time()
    klu.numeric(scaled, klu.symbolic(scaled))
    timed = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    print(json.dumps({"equations": left.shape[0], "timed": timed}))


if __name__ == "__main__":
    main(*sys.argv[1:])
