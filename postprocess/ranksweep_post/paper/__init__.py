"""The numerical studies in Section 4 of W. Guo and Z. Peng, arXiv:2603.25233."""
