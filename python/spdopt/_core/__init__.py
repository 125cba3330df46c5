"""Calls of the Go engine on plain NumPy arrays. Nothing here imports the rest of the package.

library   loads the shared library, once in each process
engine    asks it questions, and plans and runs requests
settings  makes a request of keywords
arrays    converts inputs to the engine's two types
gaps      finds the samples of a signal that hold NaN
eager     runs a request, and turns what it finds into warnings

What the engine knows, such as names, defaults and the kind of item that an operand has, is asked
of it and not written here again.
"""
