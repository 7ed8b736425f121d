// The places above a reach where a stream's steepness changes, the most marked first.
//
// $reach integer: the reach's id, as drainage_area gives it
// $tolerance float > 0 = null: how many metres the bed may stray from a straight line in chi before
// that counts as a change. The default follows the relief of the streams and the noise of the heights
// $concavity float >= 0 = 0.45: the power of the drainage area in chi and steepness
// needs: drainage
// runs: _courses
