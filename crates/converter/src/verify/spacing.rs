//! Looks for points that are too close, by a method that shares nothing with the sampler.

use pc_format::DVec3;

/// The distance of some pair of `points` that is under `least`.
pub(super) fn too_close(points: &[DVec3], least: f64) -> Option<f64> {
    let origin = *points.first().filter(|_| least > 0.0)?;
    let mut cells: Vec<([i64; 3], DVec3)> = points
        .iter()
        .map(|&p| (((p - origin) / least).floor().as_i64vec3().into(), p))
        .collect();
    cells.sort_unstable_by_key(|&(cell, _)| cell);
    // Sorted so, the later neighbours of a cell lie in five runs, whose starts only move forward.
    let mut starts = [0; 5];
    for (index, &([x, y, z], point)) in cells.iter().enumerate() {
        for (start, (dx, dy)) in starts
            .iter_mut()
            .zip([(0, 0), (0, 1), (1, -1), (1, 0), (1, 1)])
        {
            let cell = |dz: i64| {
                [
                    x.saturating_add(dx),
                    y.saturating_add(dy),
                    z.saturating_add(dz),
                ]
            };
            *start = (*start).max(index + 1);
            *start += cells[*start..]
                .iter()
                .take_while(|(other, _)| *other < cell(-1))
                .count();
            let run = cells[*start..]
                .iter()
                .take_while(|(other, _)| *other <= cell(1));
            if let Some(distance) = run
                .map(|(_, other)| other.distance(point))
                .find(|&distance| distance < least)
            {
                return Some(distance);
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn agrees_with_trying_every_pair() {
        let mut random = Random::new(5);
        let mut found = 0;
        for _ in 0..400 {
            let points: Vec<DVec3> = (0..30)
                .map(|_| DVec3::new(random.unit(), random.unit(), random.unit()))
                .collect();
            let expected = (0..30).any(|i| (0..i).any(|j| points[i].distance(points[j]) < 0.07));
            assert_eq!(too_close(&points, 0.07).is_some(), expected);
            found += usize::from(expected);
        }
        assert!(
            (100..300).contains(&found),
            "both outcomes must occur: {found}"
        );
    }
}
