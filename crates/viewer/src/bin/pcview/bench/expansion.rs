//! The expansions against forward splatting (UnityPIC, figures 8 and 9), from above and on foot.

use anyhow::Result;
use pcview::{Camera, Expansion, Headless, Settings};
use serde_json::{Value, json};

use super::{
    measure::{Flip, flip},
    path::{grazing_view, on_foot, top_view},
    plot::{Axis, ERROR, POINTS, lines},
    quality::{Shot, name},
    setup::Bench,
};
use crate::statistics::median;

/// One way to draw a frame.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    Forward,
    /// It has only the paper's splats, which face the screen.
    Delayed,
    Compute,
    /// The one frame that follows when the camera rests.
    Averaged,
    /// Forward expansion of the paper's splats.
    PapersForward,
}

impl Way {
    const ALL: [Self; 5] = [
        Self::Forward,
        Self::Delayed,
        Self::Compute,
        Self::Averaged,
        Self::PapersForward,
    ];
    const REPORTED: [Self; 3] = [Self::Forward, Self::Delayed, Self::Compute];

    fn expansion(self) -> Expansion {
        match self {
            Self::Forward | Self::PapersForward => Expansion::Forward,
            Self::Delayed => Expansion::Delayed,
            Self::Compute | Self::Averaged => Expansion::Compute,
        }
    }

    /// Forward expansion of the same splats.
    fn reference(self) -> Self {
        match self {
            Self::Forward | Self::Compute | Self::Averaged => Self::Forward,
            Self::Delayed | Self::PapersForward => Self::PapersForward,
        }
    }

    fn name(self) -> String {
        name(self.expansion())
    }

    fn shoot(
        self,
        bench: &Bench,
        headless: &mut Headless,
        camera: &Camera,
        budget: u64,
    ) -> Result<Shot> {
        self.prepare(bench, headless, camera, budget);
        Shot::take(headless, camera, bench.size, budget)
    }

    fn prepare(self, bench: &Bench, headless: &mut Headless, camera: &Camera, budget: u64) {
        let settings = &mut headless.renderer.settings;
        settings.budget = budget;
        settings.average_at_rest = self == Self::Averaged;
        settings.expansion = Some(self.expansion());
        settings.max_point_size = bench.settings.max_point_size;
        if self.reference() == Self::PapersForward
            && settings.max_point_size == Settings::AUTOMATIC_SIZE
        {
            settings.max_point_size = Settings::USUAL_MAX_SIZE;
        }
        headless.renderer.converge(camera, bench.size);
    }
}

struct Trial {
    way: Way,
    shot: Shot,
    times: Vec<f64>,
}

/// One view, drawn in every way.
struct Comparison {
    /// In the order of [`Way::ALL`].
    trials: Vec<Trial>,
}

impl Comparison {
    fn run(bench: &Bench, headless: &mut Headless, camera: &Camera, budget: u64) -> Result<Self> {
        let mut trials = Vec::new();
        for way in Way::ALL {
            let shot = way.shoot(bench, headless, camera, budget)?;
            let times = Vec::new();
            trials.push(Trial { way, shot, times });
        }
        // The ways take turns, so that a change in the machine's speed affects them all.
        for _ in 0..bench.args.repeats {
            for Trial { way, times, .. } in &mut trials {
                way.prepare(bench, headless, camera, budget);
                if way.expansion() != Expansion::Forward {
                    // Its first frame also makes its buffers.
                    headless.draw()?;
                }
                times.push(headless.draw()?.as_secs_f64() * 1e3);
            }
        }
        Ok(Self { trials })
    }

    fn trial(&self, way: Way) -> &Trial {
        &self.trials[way as usize]
    }

    fn row(&self, bench: &Bench, way: Way, budget: u64) -> Value {
        let frame_ms = |way| median(self.trial(way).times.clone());
        let shot = &self.trial(way).shot;
        let mut row = json!({
            "series": way.name(),
            "budget": budget,
            "points": shot.points,
            "frame_ms": frame_ms(way),
            "speed_up": frame_ms(way.reference()) / frame_ms(way),
            "speed_up_over_paper": frame_ms(Way::PapersForward) / frame_ms(way),
        });
        let reference = &self.trial(way.reference()).shot;
        bench.add_errors(&mut row, &reference.picture, &shot.picture);
        if way == Way::Compute {
            let at_rest = &mut row["at_rest"];
            at_rest["frame_ms"] = frame_ms(Way::Averaged).into();
            bench.add_errors(
                at_rest,
                &reference.picture,
                &self.trial(Way::Averaged).shot.picture,
            );
        }
        row
    }

    fn rows(&self, bench: &Bench, budget: u64) -> [Value; 3] {
        Way::REPORTED.map(|way| self.row(bench, way, budget))
    }
}

/// Every budget, from the benchmark's own camera.
pub fn overview(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.largest_budget())?;
    let mut rows = Vec::new();
    for &budget in &bench.args.budgets {
        let comparison = Comparison::run(bench, &mut headless, &bench.camera, budget)?;
        rows.extend(comparison.rows(bench, budget));
    }
    let title = "Error against forward splatting";
    lines(bench, "expansion-error", title, &rows, POINTS, ERROR)?;
    let title = "Speed-up over forward splatting";
    let speed_up = Axis::new("speed_up", "times as fast");
    lines(bench, "expansion-speed", title, &rows, POINTS, speed_up)?;
    let differences = differences(bench, &mut headless)?;
    Ok(json!({ "rows": rows, "differences": differences }))
}

/// One budget, from every second place on foot.
pub fn street(bench: &Bench) -> Result<Value> {
    let budget = bench.settings.budget;
    let mut headless = bench.renderer(&bench.cloud, budget)?;
    let mut rows = Vec::new();
    for (place, camera) in on_foot(&bench.cloud)?.iter().step_by(2).enumerate() {
        let comparison = Comparison::run(bench, &mut headless, camera, budget)?;
        for way in [Way::Forward, Way::Compute] {
            let shot = &comparison.trial(way).shot;
            bench.save(&format!("street{place}-{}", way.name()), &shot.picture)?;
        }
        rows.extend(comparison.rows(bench, budget).map(|mut row| {
            row["place"] = place.into();
            row["eye"] = json!(camera.eye);
            row["target"] = json!(camera.target);
            row
        }));
    }
    Ok(json!({ "rows": rows }))
}

fn differences(bench: &Bench, headless: &mut Headless) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (view, camera) in [
        ("top", top_view(&bench.cloud)),
        ("grazing", grazing_view(&bench.cloud)),
    ] {
        for way in [Way::Delayed, Way::Compute] {
            let mut shoot = |way: Way| way.shoot(bench, headless, &camera, bench.settings.budget);
            let forward = shoot(way.reference())?.picture;
            let shot = shoot(way)?;
            let Flip { mean, map } = flip(&forward, &shot.picture, bench.size)?;
            if way == Way::Compute {
                bench.save(view, &forward)?;
            }
            bench.save(&format!("{view}-flip-{}", way.name()), &map)?;
            let mut row = json!({
                "view": view,
                "series": way.name(),
                "points": shot.points,
                "flip": mean,
            });
            bench.add_errors(&mut row, &forward, &shot.picture);
            rows.push(row);
        }
    }
    Ok(rows)
}
