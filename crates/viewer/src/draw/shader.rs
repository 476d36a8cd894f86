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
    Pixels64: "compute_pixels_64",
    Pixels32: "compute_pixels_32",
    Tiles: "occlusion_tiles",
    Hide: "occlusion_test",
    ListLarge: "compute_list_large",
    Large: "rasterize_large",
    Gather: "compute_gather",
    Textured: "textured",
    Compose: "compose",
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
    IsSecondPass,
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
            Self::IsSecondPass => "IS_SECOND_PASS",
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
    use wgpu::naga::{front::wgsl, valid};

    use super::*;

    #[test]
    fn every_shader_is_valid_and_only_one_needs_64_bits() {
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
                shader != Shader::Pixels64,
                "{shader:?}"
            );
        }
    }
}
