"""The model as compiled functions of plain numbers. The simulator and the planners share it."""
