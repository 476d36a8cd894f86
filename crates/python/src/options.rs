//! Turns keywords into the library's options. The package has checked their names already.

use std::{fmt::Display, num::NonZero, path::PathBuf};

use pcconv::{Encoding, FolderFormat, MapFormat, Method, PageOptions, Polygon, Up, parse};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::PyDict,
};

use crate::{errors::exception, monitor::Monitor};

#[pyclass(frozen, module = "pcconv._native")]
pub struct Options {
    pub inner: pcconv::Options,
    pub level: Option<u8>,
}

#[pymethods]
impl Options {
    #[new]
    fn new(keywords: &Bound<'_, PyDict>, monitor: &Monitor) -> PyResult<Self> {
        let keywords = Keywords(keywords);
        let mut inner = pcconv::Options::default();
        inner.monitor = monitor.inner.clone();
        keywords.set_resources(&mut inner)?;
        keywords.set_reading(&mut inner)?;
        keywords.set_selection(&mut inner)?;
        keywords.set_output(&mut inner)?;
        Ok(Self {
            inner,
            level: keywords.get("level", "a whole number from 0 to 255")?,
        })
    }
}

/// The lowest and the highest corner of a box that is written as on the command line.
#[pyfunction]
pub fn corners(r#box: &str) -> PyResult<[[f64; 3]; 2]> {
    let bounds = parse::bounds(r#box).map_err(|remedy| wrong_value("box", r#box, remedy))?;
    Ok([bounds.min.into(), bounds.max.into()])
}

/// A polygon as the package hands it over.
#[derive(FromPyObject)]
enum GivenPolygon {
    Text {
        #[pyo3(item)]
        geojson: String,
        #[pyo3(item)]
        crs: Option<String>,
    },
    File {
        #[pyo3(item)]
        path: PathBuf,
    },
}

impl GivenPolygon {
    fn open(self) -> pcconv::Result<Polygon> {
        match self {
            Self::File { path } => Polygon::open(path),
            Self::Text { geojson, crs } => {
                let polygon = Polygon::from_geojson("polygon", &geojson)?;
                Ok(crs.into_iter().fold(polygon, Polygon::with_crs))
            }
        }
    }
}

struct Keywords<'a, 'py>(&'a Bound<'py, PyDict>);

impl<'py> Keywords<'_, 'py> {
    fn set_resources(&self, options: &mut pcconv::Options) -> PyResult<()> {
        let threads: Option<NonZero<u16>> = self.get("threads", "a whole number from 1")?;
        options.threads = threads.map(|threads| threads.get().into());
        options.memory = self.parsed("memory", parse::bytes)?;
        options.temp_dir = self.get("temp_dir", "a path")?;
        Ok(())
    }

    fn set_reading(&self, options: &mut pcconv::Options) -> PyResult<()> {
        options.columns = self.get("columns", "a list of names")?;
        options.projection = self.get("projection", "a CRS")?;
        options.reproject = self.get("reproject", "a CRS")?;
        options.grids = self.get("grids", "a list of paths")?.unwrap_or_default();
        options.scan_positions = self.get("scan_positions", "a path")?;
        options.skip_bad = self.flag("skip_bad")?;
        options.skip_bad_rows = self.flag("skip_bad_rows")?;
        options.up = self.choice("up", &[("z", Up::Z), ("y", Up::Y)])?;
        Ok(())
    }

    fn set_selection(&self, options: &mut pcconv::Options) -> PyResult<()> {
        options.attributes = self.get("attributes", "a list of names")?;
        options.bounds = self.parsed("box", parse::bounds)?;
        options.filter.condition = self.get("where", "a condition, as a string")?;
        let polygon = self.get("polygon", "a polygon")?.map(GivenPolygon::open);
        options.filter.polygon = polygon.transpose().map_err(exception)?;
        Ok(())
    }

    fn set_output(&self, options: &mut pcconv::Options) -> PyResult<()> {
        let formats = [
            ("potree", FolderFormat::Potree),
            ("3dtiles", FolderFormat::Tiles3d),
        ];
        let encodings = [
            ("uncompressed", Encoding::Uncompressed),
            ("default", Encoding::Uncompressed),
            ("brotli", Encoding::Brotli),
        ];
        let methods = [("poisson", Method::Poisson), ("random", Method::Random)];
        options.format = self.choice("format", &formats)?;
        options.encoding = self.choice("encoding", &encodings)?;
        options.method = self.choice("method", &methods)?;
        options.spacing = self.parsed("spacing", parse::positive)?;
        options.extended = self.flag("extended")?;
        options.overwrite = self.flag("overwrite")?;
        options.sync = self.flag("sync")?;
        options.resume = self.flag("resume")?;
        options.textures = self.textures()?;
        options.page = self.page()?;
        Ok(())
    }

    fn textures(&self) -> PyResult<Option<MapFormat>> {
        let formats = [
            ("png", MapFormat::Png),
            ("jpeg", MapFormat::Jpeg),
            ("jpg", MapFormat::Jpeg),
        ];
        let format = self.choice("texture_format", &formats)?;
        Ok(self.flag("textures")?.then_some(format))
    }

    fn page(&self) -> PyResult<Option<PageOptions>> {
        let mut page = PageOptions::default();
        page.name = self.get("generate_page", "the page's name, such as 'index'")?;
        page.title = self.get("title", "a string")?;
        page.cdn = self.flag("cdn")?;
        page.overwrite = self.flag("overwrite")?;
        Ok(page.name.is_some().then_some(page))
    }

    /// The value of `name`, unless it is missing. `expected` words what it must be.
    fn get<T: FromPyObjectOwned<'py>>(&self, name: &str, expected: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else {
            return Ok(None);
        };
        value.extract::<T>().map(Some).map_err(|error| {
            let error: PyErr = error.into();
            let message = format!("{name}={value:?}: give {expected}.");
            match error.is_instance_of::<PyTypeError>(value.py()) {
                true => PyTypeError::new_err(message),
                false => PyValueError::new_err(message),
            }
        })
    }

    fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.get(name, "True or False")?.unwrap_or(false))
    }

    /// A value that is written as on the command line.
    fn parsed<T>(&self, name: &str, parse: fn(&str) -> Result<T, String>) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else {
            return Ok(None);
        };
        let text = value.to_string();
        let parsed = parse(&text).map_err(|remedy| wrong_value(name, &text, remedy));
        parsed.map(Some)
    }

    /// The first of `choices` is the default.
    fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<T> {
        let words: Vec<&str> = choices.iter().map(|&(word, _)| word).collect();
        let expected = format!("one of {words:?}");
        let given: String = self.get(name, &expected)?.unwrap_or(words[0].into());
        let index = words
            .iter()
            .position(|word| given.eq_ignore_ascii_case(word));
        index
            .map(|index| choices[index].1)
            .ok_or_else(|| wrong_value(name, &given, format_args!("give {expected}")))
    }
}

fn wrong_value(name: &str, value: &str, remedy: impl Display) -> PyErr {
    PyValueError::new_err(format!("{name}='{value}': {remedy}."))
}
