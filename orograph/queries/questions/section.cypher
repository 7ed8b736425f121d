// A line across a valley from rim to rim, at a point that is snapped to the nearest stream. Left and
// right are as seen looking downstream.
//
// $x float = null: the point's x, in the terrain's CRS
// $y float = null: its y
// $lon float = null: its longitude, instead of x
// $lat float = null: its latitude, instead of y
// $max_distance float >= 0 = null: how far the stream may be, in metres; 50 cells unless given.
// With 0 the point is not snapped
// $length float > 0 = null: how many metres from the stream each rim may lie; as far as the data
// goes unless given
// $min_depth float >= 0 = 0: how many metres a rim must lie above the stream, to pass over the banks
// of a channel and find the valley round it
// needs: drainage
// runs: drainage_area
