//! Resolves the shaders' imports, so that the library holds plain WGSL and links no composer.

use std::{env, error::Error, fs, path::PathBuf};

use wesl::{Feature, ManglerKind, Wesl};

const FOLDER: &str = "src/draw/shaders";

/// A WGSL file to make.
struct Output {
    name: &'static str,
    /// The module with the entry points.
    module: &'static str,
    /// The `@if` conditions that hold, where the module has a choice of imports.
    features: &'static [&'static str],
}

impl Output {
    const fn of(module: &'static str) -> Self {
        Self {
            name: module,
            module,
            features: &[],
        }
    }

    const fn variant(
        name: &'static str,
        module: &'static str,
        features: &'static [&'static str],
    ) -> Self {
        Self {
            name,
            module,
            features,
        }
    }
}

const OUTPUTS: &[Output] = &[
    Output::variant("rasterize_forward", "rasterize", &["FORWARD"]),
    Output::variant("rasterize_delayed", "rasterize", &["DELAYED"]),
    Output::variant("rasterize_large", "rasterize", &["LARGE"]),
    Output::variant("discs_forward", "rasterize_discs", &["FORWARD"]),
    Output::variant("discs_listed", "rasterize_discs", &["LISTED"]),
    Output::variant("plain_32", "compute_pixels", &["PLAIN", "ATOMICS_32"]),
    Output::variant("plain_64", "compute_pixels", &["PLAIN", "ATOMICS_64"]),
    Output::variant("surfels_32", "compute_pixels", &["SURFELS", "ATOMICS_32"]),
    Output::variant("surfels_64", "compute_pixels", &["SURFELS", "ATOMICS_64"]),
    Output::variant("textured_32", "compute_pixels", &["TEXTURED", "ATOMICS_32"]),
    Output::variant("textured_64", "compute_pixels", &["TEXTURED", "ATOMICS_64"]),
    Output::variant("sum_plain", "sum_points", &["PLAIN"]),
    Output::variant("sum_surfels", "sum_points", &["SURFELS"]),
    Output::of("average"),
    Output::of("compose"),
    Output::of("compute_gather"),
    Output::of("compute_list_large"),
    Output::of("delayed_pixels"),
    Output::of("occlusion_discs"),
    Output::of("occlusion_test"),
    Output::of("occlusion_tiles"),
    Output::of("probe"),
    Output::of("textured_forward"),
    Output::variant("textured_look_up", "textured_look_up", &["TEXTURED"]),
    Output::of("textured_visibility"),
];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    for output in OUTPUTS {
        let mut compiler = Wesl::new(FOLDER);
        // Pipelines set overrides by name, so names must stay as they are written.
        compiler.set_mangler(ManglerKind::None);
        compiler.set_missing_feature_behavior(Feature::Disable);
        for feature in output.features {
            compiler.set_feature(feature, true);
        }
        let root = format!("package::{}", output.module).parse()?;
        let wgsl = compiler
            .compile(&root)
            .inspect_err(|error| eprintln!("{error}"))
            .map_err(|_| format!("shader {} does not compile", output.name))?;
        fs::write(
            out_dir.join(format!("{}.wgsl", output.name)),
            wgsl.to_string(),
        )?;
    }
    Ok(())
}
