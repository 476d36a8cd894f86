//! The entry to every job.

use std::{path::Path, time::Instant};

use pc_format::Dataset;

use crate::{
    AugmentOptions, Augmented, Info, Inputs, Monitor, OctreeOptions, Page, PageOptions,
    PointStream, PotreeOptions, Preview, Result, Scene, Summary, Verdict, Volume, VolumeOptions,
    WriteOptions, Written,
    crs::Grids,
    info::describe,
    job::{self, OctreeJob, Unfinished},
    output::{FileFormat, OctreeFormat, copc::Copc, file_format, potree::Potree, tiles::Tiles},
    publish::write_page,
    resources::{Reach, Resources},
    synth, verify, volume,
};

/// Runs jobs within a budget of threads and memory. Start from `Converter::default()`.
///
/// An input or an output may be an `s3://` address. Every output appears whole or not at all. The
/// same inputs and options give the same bytes, whatever the threads and the memory.
///
/// ```
/// use pcconv::{Converter, Dataset, Inputs, OctreeOptions, WriteOptions};
/// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// # let scratch = tempfile::tempdir()?;
/// # let [copc, csv] = ["town.copc.laz", "top.csv"].map(|name| scratch.path().join(name));
/// let mut converter = Converter::default();
/// converter.memory = Some(512 << 20);
///
/// let inputs = Inputs::new([scan]);
/// let summary = converter.to_copc(&inputs, &copc, &OctreeOptions::default())?;
/// assert!(converter.verify(&Dataset::open(&copc)?, Some(&inputs))?.faults.is_empty());
///
/// let mut top = Inputs::new([&copc]);
/// top.selection.max_level = Some(0);
/// assert!(converter.export(&top, &csv, WriteOptions::default())?.points < summary.points);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Converter {
    /// The most threads to use. By default, as many as the machine and its limits allow.
    pub threads: Option<usize>,
    /// The most memory to use, in bytes. By default, half of what the machine and its limits allow.
    pub memory: Option<u64>,
    /// Progress, warnings and cancellation.
    pub monitor: Monitor,
}

/// What one job runs with.
struct Run {
    /// It has only this job's warnings.
    monitor: Monitor,
    /// Bytes of memory for points.
    spare: u64,
}

impl Converter {
    /// Builds a Potree 2.0 dataset in `folder`.
    pub fn to_potree(
        &self,
        inputs: &Inputs,
        folder: impl AsRef<Path>,
        options: &PotreeOptions,
    ) -> Result<Summary> {
        let PotreeOptions {
            encoding,
            extended,
            textures,
            ref octree,
        } = *options;
        self.build(
            inputs,
            folder.as_ref(),
            &Potree {
                encoding,
                extended,
                textures,
            },
            octree,
            Unfinished::Keep,
        )
    }

    /// Builds a COPC file, which must not be one of the inputs.
    pub fn to_copc(
        &self,
        inputs: &Inputs,
        file: impl AsRef<Path>,
        options: &OctreeOptions,
    ) -> Result<Summary> {
        self.build(inputs, file.as_ref(), &Copc, options, Unfinished::Keep)
    }

    /// Builds 3D Tiles 1.1 in `folder`, placed on the globe by the inputs' CRS.
    ///
    /// ```
    /// use pcconv::{Converter, Inputs, OctreeOptions};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// # let scratch = tempfile::tempdir()?;
    /// # let folder = scratch.path().join("out");
    /// Converter::default().to_3d_tiles(&Inputs::new([scan]), &folder, &OctreeOptions::default())?;
    /// assert!(folder.join("tileset.json").is_file());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn to_3d_tiles(
        &self,
        inputs: &Inputs,
        folder: impl AsRef<Path>,
        options: &OctreeOptions,
    ) -> Result<Summary> {
        let format = Tiles {
            grids: Grids::find(&inputs.grids)?,
        };
        self.build(inputs, folder.as_ref(), &format, options, Unfinished::Keep)
    }

    /// Writes one file, which must not be one of the inputs. Its ending gives the format: `.las`,
    /// `.laz`, `.ply` or `.csv`, which keep the order of the inputs, or `.copc.laz`.
    pub fn export(
        &self,
        inputs: &Inputs,
        file: impl AsRef<Path>,
        options: WriteOptions,
    ) -> Result<Summary> {
        let file = file.as_ref();
        match file_format(file)? {
            FileFormat::Flat(format) => self.write(file, |run| {
                job::write_flat(inputs, file, format, options, &run.monitor)
            }),
            FileFormat::Octree(format) => {
                let options = OctreeOptions {
                    write: options,
                    ..OctreeOptions::default()
                };
                self.build(inputs, file, format, &options, Unfinished::Remove)
            }
        }
    }

    /// Streams the selected points of any inputs, in bounded memory. The values are those that a
    /// CSV file would get. With [`Inputs::skip_bad`], only inputs that cannot be opened are skipped.
    ///
    /// ```
    /// use pcconv::{Converter, Inputs};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// let mut inputs = Inputs::new([scan]);
    /// inputs.filter.condition = Some("classification = 6".into());
    /// let mut highest_roof = f64::MIN;
    /// for points in Converter::default().read(&inputs)? {
    ///     highest_roof = points?.positions().iter().fold(highest_roof, |z, point| z.max(point.z));
    /// }
    /// assert!(highest_roof > 200.0);
    /// # Ok::<(), pcconv::Error>(())
    /// ```
    pub fn read(&self, inputs: &Inputs) -> Result<PointStream> {
        let resources = Resources::new(self.threads, self.memory, Reach::Local)?;
        PointStream::start(inputs, resources.pool, self.monitor.for_new_job())
    }

    /// Describes the inputs as one cloud, from their headers where they have any.
    pub fn info(&self, inputs: &Inputs) -> Result<Info> {
        self.run(|run| describe(inputs, &run.monitor))
    }

    /// Checks a dataset's structure, that every point lies in its node, that inner nodes hold their
    /// spacing, and that its extended files and scan maps belong to it. With `inputs`, it also
    /// checks that the dataset holds exactly their points.
    ///
    /// It fails only if an input cannot be read. Damage to the dataset is listed in the verdict.
    pub fn verify(&self, dataset: &Dataset, inputs: Option<&Inputs>) -> Result<Verdict> {
        self.run(|run| verify::verify(dataset, inputs, &run.monitor))
    }

    /// Measures the volume within the polygon of [`Inputs::filter`], from every selected point.
    ///
    /// ```
    /// use pcconv::{Converter, Inputs, Polygon, VolumeOptions};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// let plot = vec![[500_020.0, 5_000_020.0], [500_060.0, 5_000_020.0], [500_060.0, 5_000_050.0]];
    /// let mut inputs = Inputs::new([scan]);
    /// inputs.filter.polygon = Some(Polygon::new(vec![vec![plot]])?);
    /// let mut options = VolumeOptions::default();
    /// options.base = Some(200.0);
    /// let volume = Converter::default().volume(&inputs, options)?;
    /// assert!(volume.area == 600.0 && volume.cut > 0.0 && volume.fill == 0.0);
    /// # Ok::<(), pcconv::Error>(())
    /// ```
    pub fn volume(&self, inputs: &Inputs, options: VolumeOptions) -> Result<Volume> {
        self.run(|run| volume::measure(inputs, options, &run.monitor))
    }

    /// Takes a first look at the local LAS and LAZ files among `inputs`, and reads little more than
    /// their headers. It fails if there are none.
    ///
    /// ```
    /// use pcconv::{Converter, Inputs};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// let preview = Converter::default().preview(&Inputs::new([scan]))?;
    /// assert_eq!(preview.outlines().len(), 1);
    /// assert!(preview.dataset()?.metadata().points > 0);
    /// # Ok::<(), pcconv::Error>(())
    /// ```
    pub fn preview(&self, inputs: &Inputs) -> Result<Preview> {
        self.run(|run| Preview::open(inputs, &run.monitor))
    }

    /// Adds the extended format's files to the Potree 2.0 dataset in `folder`, or replaces them.
    pub fn augment(&self, folder: impl AsRef<Path>, options: AugmentOptions) -> Result<Augmented> {
        let folder = folder.as_ref();
        self.run(|run| job::augment(folder, options.sync, &run.monitor))
    }

    /// Writes a web page into the folder of a Potree 2.0 dataset. Unless the page is to use a CDN,
    /// this runs `npm` the first time.
    ///
    /// ```
    /// use pcconv::{Converter, Inputs, PageOptions, PotreeOptions};
    /// # let scan = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// # let scratch = tempfile::tempdir()?;
    /// # let folder = scratch.path().join("out");
    /// let converter = Converter::default();
    /// converter.to_potree(&Inputs::new([scan]), &folder, &PotreeOptions::default())?;
    /// let mut options = PageOptions::default();
    /// options.cdn = true;
    /// assert!(converter.page(&folder, &options)?.page.ends_with("index.html"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn page(&self, dataset: impl AsRef<Path>, options: &PageOptions) -> Result<Page> {
        let monitor = self.monitor.for_new_job();
        let page = write_page(dataset.as_ref(), options, &monitor)?;
        let warnings = monitor.warnings();
        Ok(Page {
            page,
            warnings: warnings.messages,
            warning_codes: warnings.codes,
        })
    }

    /// Writes `scene` to `file`. The same seed and size always give the same bytes.
    pub fn synthesize(
        &self,
        scene: Scene,
        file: impl AsRef<Path>,
        points: u64,
        seed: u64,
        options: WriteOptions,
    ) -> Result<Written> {
        let order = synth::Order {
            path: file.as_ref(),
            points,
            seed,
            options,
        };
        let write = |run: &Run| {
            Ok(Summary {
                points: synth::write(scene, &order, &run.monitor)?,
                ..Summary::default()
            })
        };
        self.write(order.path, write).map(Written::from)
    }

    pub(crate) fn build(
        &self,
        inputs: &Inputs,
        output: &Path,
        format: &dyn OctreeFormat,
        options: &OctreeOptions,
        unfinished: Unfinished,
    ) -> Result<Summary> {
        self.write(output, |run| {
            OctreeJob {
                inputs,
                output,
                format,
                options,
                unfinished,
                spare: run.spare,
                monitor: &run.monitor,
            }
            .run()
        })
    }

    /// Runs a job that makes `output`, and completes its summary.
    fn write(
        &self,
        output: &Path,
        job: impl FnOnce(&Run) -> Result<Summary> + Send,
    ) -> Result<Summary> {
        let started = Instant::now();
        self.run(|run| {
            let summary = job(run)?;
            let warnings = run.monitor.warnings();
            Ok(Summary {
                output: output.display().to_string(),
                seconds: started.elapsed().as_secs_f64(),
                warnings: warnings.messages,
                warning_codes: warnings.codes,
                ..summary
            })
        })
    }

    fn run<T: Send>(&self, job: impl FnOnce(&Run) -> Result<T> + Send) -> Result<T> {
        let Resources { pool, spare } = Resources::new(self.threads, self.memory, Reach::Local)?;
        pool.install(|| {
            job(&Run {
                monitor: self.monitor.for_new_job(),
                spare,
            })
        })
    }
}
