"""The paper's formulas for reach, cost, warning time and rates."""
