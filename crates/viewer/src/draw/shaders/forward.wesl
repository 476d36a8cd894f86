// Forward expansion: every point is a splat.

import package::draws::draws;
import package::points::splat_of;
import package::splat::Splat;

fn fetch(index: u32, draw: u32) -> Splat {
    return splat_of(index, draws[draw]);
}
