package plan

// A World is one simulated plant that several robots share.
type World struct {
	Plant     Plant
	SafeInput []float64 // for each input, that of its robot, or else 0
	Chance    string    // see Experiment
}

// A Part is what one robot has of a world: some of its outputs and inputs, counted from 0.
type Part struct {
	World *World
	Y, U  []int
}
