// Forward expansion of the points that have surfels: every one is a disc.

import package::disc::Disc;
import package::draws::draws;
import package::surfel::shaped_of;

fn fetch_disc(index: u32, draw: u32) -> Disc {
    let shaped = shaped_of(index, draws[draw]);
    var disc = shaped.disc;
    disc.across *= f32(shaped.is_drawn);
    return disc;
}
