// The floor of a valley: the land that drains to a reach, lies no more than a height above its
// stream, and is joined to it.
//
// $reach integer: the reach's id, as drainage_area gives it
// $height float >= 0: how many metres the floor may lie above the stream cell that it drains to
// $upstream boolean = false: whether to add the floors of all the reaches above
// needs: drainage
// runs: _courses
