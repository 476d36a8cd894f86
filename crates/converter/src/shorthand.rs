//! Every job as one function, with one struct of all settings, as a command line has them.

use std::path::{Path, PathBuf};

use pc_format::{Aabb, Dataset, Encoding, Filter, Warning, maps::MapFormat};

use crate::{
    AugmentOptions, Augmented, Converter, Error, FolderFormat, Info, Inputs, Method, Monitor,
    OctreeOptions, PageOptions, PotreeOptions, Preview, Result, Scene, Selection, Setting, Summary,
    Up, Verdict, Volume, VolumeOptions, WarningCode, WriteOptions, Written,
    job::{Format, Order, Unfinished},
    output::{FileFormat, Named, named},
    publish::check_page,
};

/// All settings of all jobs, for [`convert`] and the functions beside it. Start from
/// `Options::default()`.
///
/// Each function uses those that concern it. The methods of [`Converter`] take no others.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format of an output that is a folder.
    pub format: FolderFormat,
    /// Also write a web page into a Potree folder.
    pub page: Option<PageOptions>,
    /// Also write the extended format, which loads faster in `pcview`.
    pub extended: bool,
    /// Also write each scan's maps, for textured splats.
    pub textures: Option<MapFormat>,
    /// A text file that says where the scanners stood: `NAME X Y Z` or `X Y Z` on each line.
    pub scan_positions: Option<PathBuf>,
    /// How nodes are stored.
    pub encoding: Encoding,
    /// How inner nodes choose their points.
    pub method: Method,
    /// The root's spacing, in the cloud's units. By default, the cube's side / 128.
    pub spacing: Option<f64>,
    /// Keep only these attributes, and the position.
    pub attributes: Option<Vec<String>>,
    /// The inputs' CRS, whatever they say themselves: `EPSG:N`, a PROJ string or WKT.
    pub projection: Option<String>,
    /// Move the points to this CRS: `utm`, or as for `projection`.
    pub reproject: Option<String>,
    /// The folders of the grids that reprojection may use. By default, PROJ's usual ones.
    pub grids: Vec<PathBuf>,
    /// What the columns of text files hold; `skip` leaves one out.
    pub columns: Option<Vec<String>>,
    /// Go on without the inputs that cannot be read.
    pub skip_bad: bool,
    /// Leave out the rows of text that cannot be read.
    pub skip_bad_rows: bool,
    /// The axis that points up in the inputs.
    pub up: Up,
    /// Only the points inside this box or on its faces, in the output's CRS.
    pub bounds: Option<Aabb>,
    /// Only the points in a polygon, or those that meet a condition. See [`Inputs::filter`].
    pub filter: Filter,
    /// The most threads to use. By default, as many as the machine and its limits allow.
    pub threads: Option<usize>,
    /// The most memory to use, in bytes. By default, half of what the machine and its limits allow.
    pub memory: Option<u64>,
    /// Where to keep temporary files. By default, beside the output.
    pub temp_dir: Option<PathBuf>,
    /// Replace what is at the output. In a folder, only a dataset's own files are replaced.
    pub overwrite: bool,
    /// Sync the output to the disk even if it replaces nothing.
    pub sync: bool,
    /// Carry on with what an interrupted job left.
    pub resume: bool,
    /// Progress, warnings and cancellation.
    pub monitor: Monitor,
}

impl Options {
    /// A converter with these threads, this memory and this monitor.
    pub fn converter(&self) -> Converter {
        Converter {
            threads: self.threads,
            memory: self.memory,
            monitor: self.monitor.clone(),
        }
    }

    /// `paths` with the settings that concern reading. More inputs can be added to them.
    pub fn inputs(&self, paths: &[impl AsRef<Path>]) -> Inputs {
        let Self {
            attributes,
            columns,
            projection,
            reproject,
            grids,
            scan_positions,
            skip_bad,
            skip_bad_rows,
            up,
            bounds,
            filter,
            ..
        } = self.clone();
        Inputs {
            attributes,
            columns,
            projection,
            reproject,
            grids,
            scan_positions,
            skip_bad,
            skip_bad_rows,
            up,
            filter,
            selection: Selection {
                bounds,
                ..Selection::default()
            },
            ..Inputs::new(paths)
        }
    }

    /// The settings that concern any output.
    pub fn write(&self) -> WriteOptions {
        WriteOptions {
            overwrite: self.overwrite,
            sync: self.sync,
        }
    }

    fn octree(&self) -> OctreeOptions {
        OctreeOptions {
            method: self.method,
            spacing: self.spacing,
            temp_dir: self.temp_dir.clone(),
            resume: self.resume,
            write: self.write(),
        }
    }

    fn potree(&self) -> PotreeOptions {
        PotreeOptions {
            encoding: self.encoding,
            extended: self.extended,
            textures: self.textures,
            octree: self.octree(),
        }
    }

    fn check_for_file(&self, output: &Path) -> Result<()> {
        refuse(output, self.potree_setting(), "a Potree folder")?;
        let tiles = InUse::some(Setting::Format, "3D Tiles");
        refuse(
            output,
            tiles.filter(|_| self.format == FolderFormat::Tiles3d),
            "a folder",
        )
    }

    /// The conversion that a [`Job`](crate::Job) is to do. What a job cannot is refused.
    pub(crate) fn order(
        &self,
        inputs: &[impl AsRef<Path>],
        output: &Path,
        monitor: &Monitor,
    ) -> Result<Order> {
        let refusal = |cause: &str, remedy| Err(Error::request(output.display(), cause, remedy));
        if self.textures.is_some() {
            let error = refusal(
                "scan maps are made on one machine only",
                "Convert it there, or leave them out.",
            );
            return error.map_err(|error| error.with_setting(Setting::Textures));
        }
        if self.page.is_some() {
            let remedy =
                "Leave the page out, and add it with `pcconv page` when the job has ended.";
            return refusal("a job writes no web page", remedy)
                .map_err(|error| error.with_setting(Setting::Page));
        }
        let name = named(output);
        if matches!(name, Named::Unwritable) {
            monitor.report(folder_named_as_file(output));
        }
        let format = match name {
            Named::File(FileFormat::Flat(_)) => {
                let remedy =
                    "End the name in .copc.laz, name a folder, or convert it on one machine.";
                return refusal("a job builds octrees only", remedy);
            }
            Named::File(FileFormat::Octree(_)) => {
                self.check_for_file(output).map(|()| Format::Copc)?
            }
            _ if self.format == FolderFormat::Tiles3d => {
                refuse(output, self.potree_setting(), "a Potree folder").map(|()| Format::Tiles)?
            }
            _ => Format::Potree {
                encoding: self.encoding,
                extended: self.extended,
            },
        };
        Ok(Order {
            inputs: self.inputs(inputs),
            output: output.into(),
            format,
            options: self.octree(),
        })
    }

    /// A setting that is in use, and that only Potree has.
    fn potree_setting(&self) -> Option<InUse> {
        if self.extended {
            InUse::some(Setting::Extended, "the extended format")
        } else if self.textures.is_some() {
            InUse::some(Setting::Textures, "making scan maps")
        } else if self.encoding != Encoding::default() {
            InUse::some(Setting::Encoding, "the Brotli encoding")
        } else if self.page.is_some() {
            InUse::some(Setting::Page, "a web page")
        } else {
            None
        }
    }

    /// A setting that is in use, and that only an octree has.
    fn octree_setting(&self) -> Option<InUse> {
        if self.resume {
            InUse::some(Setting::Resume, "resuming")
        } else if self.spacing.is_some() {
            InUse::some(Setting::Spacing, "a spacing")
        } else if self.method != Method::default() {
            InUse::some(Setting::Method, "a sampling method")
        } else if self.temp_dir.is_some() {
            InUse::some(Setting::TempDir, "a folder for temporary files")
        } else {
            None
        }
    }
}

/// A setting, and what it asks for in words.
struct InUse {
    setting: Setting,
    words: &'static str,
}

impl InUse {
    fn some(setting: Setting, words: &'static str) -> Option<Self> {
        Some(Self { setting, words })
    }
}

fn refuse(output: &Path, in_use: Option<InUse>, needed: &str) -> Result<()> {
    let Some(InUse { setting, words }) = in_use else {
        return Ok(());
    };
    let cause = format!("{words} needs {needed}");
    let remedy = "Choose such an output, or leave the setting out.";
    Err(Error::request(output.display(), cause, remedy).with_setting(setting))
}

/// Converts scans, folders of scans and datasets into one output, whose name gives its format.
///
/// A name that ends in `.copc.laz`, `.laz`, `.las`, `.ply` or `.csv` is a file of that format,
/// unless it is a folder already. Any other is a folder in [`Options::format`]. Settings that
/// the format cannot honour are refused.
///
/// ```
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let file = scratch.path().join("town.copc.laz");
/// let mut options = pcconv::Options::default();
/// options.spacing = Some(2.0);
/// assert_eq!(pcconv::convert(&[scan], &file, &options)?.spacing, 2.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn convert(
    inputs: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    options: &Options,
) -> Result<Summary> {
    convert_inputs(&options.inputs(inputs), output, options)
}

/// [`convert`] for inputs that need not have paths. They are read by their own settings, so start
/// from [`Options::inputs`].
pub fn convert_inputs(
    inputs: &Inputs,
    output: impl AsRef<Path>,
    options: &Options,
) -> Result<Summary> {
    let output = output.as_ref();
    let converter = options.converter();
    let format = match named(output) {
        Named::File(format) => format,
        Named::Folder => return to_folder(inputs, output, options),
        Named::Unwritable => {
            let warning = folder_named_as_file(output);
            options.monitor.report(warning.clone());
            let mut summary = to_folder(inputs, output, options)?;
            summary.warnings.insert(0, warning.message);
            summary.warning_codes.insert(0, warning.code);
            return Ok(summary);
        }
    };
    options.check_for_file(output)?;
    match format {
        FileFormat::Octree(format) => {
            converter.build(inputs, output, format, &options.octree(), Unfinished::Keep)
        }
        FileFormat::Flat(_) => {
            refuse(
                output,
                options.octree_setting(),
                "an octree, as in COPC or Potree",
            )?;
            converter.export(inputs, output, options.write())
        }
    }
}

fn folder_named_as_file(output: &Path) -> Warning {
    let message = "this format cannot be written, so the output is a folder of that name. \
                   For a file, end the name in .copc.laz, .laz, .las, .ply or .csv";
    Warning::new(
        WarningCode::FolderNamedAsFile,
        format!("{}: {message}", output.display()),
    )
}

fn to_folder(inputs: &Inputs, folder: &Path, options: &Options) -> Result<Summary> {
    let converter = options.converter();
    if options.format == FolderFormat::Tiles3d {
        refuse(folder, options.potree_setting(), "a Potree folder")?;
        return converter.to_3d_tiles(inputs, folder, &options.octree());
    }
    let Some(page) = &options.page else {
        return converter.to_potree(inputs, folder, &options.potree());
    };
    check_page(folder, page)?;
    let mut summary = converter.to_potree(inputs, folder, &options.potree())?;
    let page = converter.page(folder, page)?;
    summary.page = Some(page.page);
    summary.warnings.extend(page.warnings);
    summary.warning_codes.extend(page.warning_codes);
    Ok(summary)
}

/// [`Converter::export`] for the points of `dataset` that `selection` picks.
pub fn export(
    dataset: &Dataset,
    output: impl AsRef<Path>,
    selection: &Selection,
    options: &Options,
) -> Result<Written> {
    let mut inputs = Inputs {
        selection: Selection {
            bounds: selection.bounds.or(options.bounds),
            ..*selection
        },
        filter: options.filter.clone(),
        grids: options.grids.clone(),
        ..Inputs::default()
    };
    inputs.add_dataset(dataset.clone());
    options
        .converter()
        .export(&inputs, output, options.write())
        .map(Written::from)
}

/// [`Converter::info`] for a scan, a folder of scans or a dataset.
pub fn info(path: impl AsRef<Path>, options: &Options) -> Result<Info> {
    options.converter().info(&options.inputs(&[path]))
}

/// [`Converter::verify`] for the dataset at a path or an address. `inputs` may be empty.
pub fn verify(
    dataset: impl AsRef<Path>,
    inputs: &[impl AsRef<Path>],
    options: &Options,
) -> Result<Verdict> {
    let inputs = (!inputs.is_empty()).then(|| options.inputs(inputs));
    options
        .converter()
        .verify(&Dataset::open(dataset)?, inputs.as_ref())
}

/// [`Converter::volume`] for a scan, a folder of scans or a dataset, within the polygon of
/// [`Options::filter`].
pub fn volume(path: impl AsRef<Path>, how: VolumeOptions, options: &Options) -> Result<Volume> {
    options.converter().volume(&options.inputs(&[path]), how)
}

/// [`Converter::preview`] for what [`convert`] would read.
pub fn preview(inputs: &[impl AsRef<Path>], options: &Options) -> Result<Preview> {
    options.converter().preview(&options.inputs(inputs))
}

/// [`Converter::augment`].
pub fn augment(folder: impl AsRef<Path>, options: &Options) -> Result<Augmented> {
    options
        .converter()
        .augment(folder, AugmentOptions { sync: options.sync })
}

/// [`Converter::synthesize`].
pub fn synthesize(
    scene: Scene,
    output: impl AsRef<Path>,
    points: u64,
    seed: u64,
    options: &Options,
) -> Result<Written> {
    options
        .converter()
        .synthesize(scene, output, points, seed, options.write())
}
