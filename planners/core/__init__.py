"""What every planner uses: prices on power, serving slots, hovering points and tours."""
