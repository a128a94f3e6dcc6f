package bank

// Lesson holds the rates and limits with which Learn takes in one point.
type Lesson struct {
	Floor    float64 // the least variance, above 0
	Variance float64 // of the fused prediction; it only keeps the numbers in range

	ScaleRate, RecordRate float64 // the point's share in each running mean
	ScaleClip             float64 // a point counts as at most this many times the lane's scale
	RecordClip            float64 // and at most this many times the best record
	RecordWeight          float64 // how much a worse record costs a lane's weight
	Forgetting            float64 // α, from 0 to 1
	LeastWeight           float64
}

// Learn replaces Weigh and Forget for lanes whose scales are estimated as they run.
//
// Scale moves towards Residual²/Unscaled, and record towards Residual². The weights take
// in a Student-t density with 3 degrees of freedom, and a penalty for the record:
//
//	w ∝ (w / (u² √Variance))^α, where u = (1 + Misfit/3)(1 + RecordWeight (record/best − 1))
//
// with Floor added to every record, and the power taken to a thousandth, which is far quicker than
// an exact one. They then sum to 1, and none is below LeastWeight.
func (p *Prediction) Learn(weights, scale, record *Lanes, l *Lesson) {
	learn(p, weights, scale, record, l)
}
