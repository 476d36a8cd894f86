//! The shaders, and the constants that specialise them.

/// Each shader with the WGSL file that build.rs composes for it.
macro_rules! shaders {
    ($($name:ident: $file:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(super) enum Shader { $($name),* }

        impl Shader {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$name),*];

            pub fn source(self) -> &'static str {
                match self {
                    $(Self::$name => include_str!(concat!(env!("OUT_DIR"), "/", $file, ".wgsl"))),*
                }
            }
        }
    };
}

shaders! {
    Forward: "rasterize_forward",
    DelayedPixels: "delayed_pixels",
    DelayedExpansion: "rasterize_delayed",
    ForwardDiscs: "discs_forward",
    ListedDiscs: "discs_listed",
    Plain32: "plain_32",
    Plain64: "plain_64",
    Surfels32: "surfels_32",
    Surfels64: "surfels_64",
    Textured32: "textured_32",
    Textured64: "textured_64",
    SumPlain: "sum_plain",
    SumSurfels: "sum_surfels",
    Average: "average",
    Tiles: "occlusion_tiles",
    Hide: "occlusion_test",
    HideDiscs: "occlusion_discs",
    ListLarge: "compute_list_large",
    Large: "rasterize_large",
    Gather: "compute_gather",
    ForwardTextured: "textured_forward",
    TexturedVisibility: "textured_visibility",
    LookUp: "textured_look_up",
    Compose: "compose",
    Probe: "probe",
}

/// An `override` of the shaders.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Override {
    Splat,
    UsesPalette,
    IsFiltered,
    IsShaded,
    HasEyeDome,
    HasLarge,
    HasDots,
    BlendsDepth,
    TargetIsSrgb,
    DepthIsReversed,
}

impl Override {
    fn name(self) -> &'static str {
        match self {
            Self::Splat => "SPLAT",
            Self::UsesPalette => "USES_PALETTE",
            Self::IsFiltered => "IS_FILTERED",
            Self::IsShaded => "IS_SHADED",
            Self::HasEyeDome => "HAS_EYE_DOME",
            Self::HasLarge => "HAS_LARGE",
            Self::HasDots => "HAS_DOTS",
            Self::BlendsDepth => "BLENDS_DEPTH",
            Self::TargetIsSrgb => "TARGET_IS_SRGB",
            Self::DepthIsReversed => "DEPTH_IS_REVERSED",
        }
    }
}

/// Values for overrides.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Constants {
    values: Vec<Constant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
struct Constant {
    of: Override,
    value: u32,
}

impl Constants {
    pub fn with(mut self, of: Override, value: impl Into<u32>) -> Self {
        self.values.push(Constant {
            of,
            value: value.into(),
        });
        self
    }

    /// Only those that `shader` has, as wgpu refuses others.
    pub fn used_by(mut self, shader: Shader) -> Self {
        self.values
            .retain(|constant| shader.source().contains(constant.of.name()));
        self
    }

    pub fn for_wgpu(&self) -> Vec<(&'static str, f64)> {
        self.values
            .iter()
            .map(|constant| (constant.of.name(), constant.value.into()))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use naga::{
        back::{hlsl, msl, pipeline_constants::process_overrides},
        front::wgsl,
        valid,
    };

    use super::*;

    fn needs_64_bits(shader: Shader) -> bool {
        format!("{shader:?}").ends_with("64")
    }

    #[test]
    fn every_entry_point_translates_to_metal_and_hlsl() {
        for &shader in Shader::ALL {
            let module = wgsl::parse_str(shader.source()).unwrap();
            let mut validator =
                valid::Validator::new(valid::ValidationFlags::all(), valid::Capabilities::all());
            let info = validator.validate(&module).unwrap();
            // What each system needs for 64-bit atomics, or else the least that wgpu takes.
            let (lang_version, shader_model) = match shader {
                _ if needs_64_bits(shader) => ((2, 4), hlsl::ShaderModel::V6_6),
                _ => ((2, 0), hlsl::ShaderModel::V5_1),
            };
            for entry in &module.entry_points {
                let chosen = Some((entry.stage, &*entry.name));
                let (module, info) =
                    process_overrides(&module, &info, chosen, &Default::default()).unwrap();
                let options = msl::Options {
                    lang_version,
                    ..Default::default()
                };
                let (metal, entries) =
                    msl::write_string(&module, &info, &options, &Default::default()).unwrap();
                assert!(
                    entries.entry_point_names.iter().all(Result::is_ok),
                    "{shader:?}"
                );

                let options = hlsl::Options {
                    shader_model,
                    ..Default::default()
                };
                let mut direct3d = String::new();
                let entries = hlsl::Writer::new(&mut direct3d, &options, &Default::default())
                    .write(&module, &info, None)
                    .unwrap();
                assert!(
                    entries.entry_point_names.iter().all(Result::is_ok),
                    "{shader:?}"
                );
                assert!(
                    metal.contains(&entry.name) && direct3d.contains(&entry.name),
                    "{shader:?}"
                );
            }
        }
    }

    #[test]
    fn every_shader_is_valid_and_needs_64_bits_only_if_it_says_so() {
        for &shader in Shader::ALL {
            let module = wgsl::parse_str(shader.source())
                .unwrap_or_else(|e| panic!("{shader:?}: {}", e.emit_to_string(shader.source())));
            let passes = |capabilities| {
                valid::Validator::new(valid::ValidationFlags::all(), capabilities)
                    .validate(&module)
                    .map_err(Box::new)
            };
            passes(valid::Capabilities::all())
                .unwrap_or_else(|e| panic!("{shader:?}: {}", e.emit_to_string(shader.source())));
            assert_eq!(
                passes(valid::Capabilities::default()).is_ok(),
                !needs_64_bits(shader),
                "{shader:?}"
            );
        }
    }
}
