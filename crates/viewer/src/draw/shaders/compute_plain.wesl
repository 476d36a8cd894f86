// The compute pass for points without surfels: every one becomes a record.

import package::draws::Draw;
import package::points::splat_of;
import package::splat::Splat;

fn place(index: u32, draw: Draw, may_list: bool) -> Splat {
    return splat_of(index, draw);
}
