// The concavity at which the streams above a reach best fall on one line in a chi plot, and the
// range that fits nearly as well.
//
// $reach integer: the reach's id, as drainage_area gives it
// needs: drainage
// runs: _courses
