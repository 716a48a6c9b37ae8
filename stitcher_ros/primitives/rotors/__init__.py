"""From a chain of quintics to a flight that a vehicle's rotors can fly, and the proof that they can."""
