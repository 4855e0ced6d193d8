"""Solve the passes of a large model by substituting whole blocks of equations, without ever building its matrix."""
