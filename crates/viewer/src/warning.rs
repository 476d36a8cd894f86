//! Faults that do not stop the drawing.

use std::fmt;

/// What a [`Warning`] is about, so that a host can add a remedy in its own terms.
///
/// ```
/// use pcview::WarningKind;
///
/// let remedy = |kind| match kind {
///     WarningKind::GpuCacheFull => "See Preferences > Memory.",
///     _ => "",
/// };
/// assert!(remedy(WarningKind::Node).is_empty());
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// The extended format's files are stale or damaged, so augmented lists are built instead.
    ExtendedFiles,
    /// A scan's maps cannot be read, so its points keep their own colours.
    ScanMaps,
    /// A node cannot be read, so it is left out with its descendants.
    Node,
    /// [`RendererOptions::gpu_cache`](crate::RendererOptions::gpu_cache) cannot hold the budget.
    GpuCacheFull,
    /// The camera or the settings contain NaN.
    NotANumber,
    /// A loading thread has panicked.
    LoadingStopped,
    /// A cloud was replaced on its server, and the new one is shown.
    Reloaded,
    /// The device cannot do the expansion that was chosen, so a simpler one is used.
    FellBack,
    /// Drawing has moved to a new device.
    DeviceReplaced,
    /// The condition does not suit a cloud, which is drawn without it.
    Condition,
}

impl WarningKind {
    /// A name for scripts to match. The wording of a warning may change, but its code does not.
    ///
    /// ```
    /// assert_eq!(pcview::WarningKind::GpuCacheFull.code(), "gpu_cache_full");
    /// ```
    pub fn code(self) -> &'static str {
        match self {
            Self::ExtendedFiles => "extended_files_unusable",
            Self::ScanMaps => "scan_maps_unusable",
            Self::Node => "node_unreadable",
            Self::GpuCacheFull => "gpu_cache_full",
            Self::NotANumber => "not_a_number",
            Self::LoadingStopped => "loading_stopped",
            Self::Reloaded => "reloaded",
            Self::FellBack => "fell_back",
            Self::DeviceReplaced => "device_replaced",
            Self::Condition => "condition_unusable",
        }
    }
}

/// A fault that does not stop the drawing. It prints as its cause and its remedy.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// # let cloud = pcview::Cloud::open(folder)?;
/// # let size = [64, 64];
/// # let camera = pcview::overview(&[cloud.clone()], size);
/// # let mut headless = pcview::Headless::new(size, Default::default())?;
/// # headless.renderer.add_cloud(cloud);
/// headless.renderer.settings.min_spacing = f64::NAN;
/// headless.renderer.prepare(&camera, size);
/// let warnings = headless.renderer.take_typed_warnings();
/// assert_eq!(warnings[0].kind(), pcview::WarningKind::NotANumber);
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            message: message.into(),
        }
    }

    pub(crate) fn extended_files(cause: impl fmt::Display) -> Self {
        Self::new(
            WarningKind::ExtendedFiles,
            format!("{cause} Until then the extended files are ignored."),
        )
    }

    /// What the warning is about. [`WarningKind::code`] gives its stable code.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
