"""What a cell of the map can be worth: ceilings on the gains and on the value of a slot, in each kind of world."""
