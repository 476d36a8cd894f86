//! Turns the flags into the library's options.

use std::path::Path;

use pcconv::{
    Encoding, Filter, FolderFormat, Inputs, MapFormat, Method, Options, PageOptions, Polygon,
    Result, Up,
};

use super::{
    Cli, Command, Convert, EncodingName, FormatName, JobCommand, MapFormatName, MethodName,
    Reading, UpName,
};

impl Cli {
    pub fn options(&self) -> Result<Options> {
        let common = &self.common;
        let convert = match &self.command {
            Some(Command::Job(JobCommand::Plan { convert, .. })) => convert,
            _ => &self.convert,
        };
        let reading = match &self.command {
            Some(
                Command::Info { reading, .. }
                | Command::Verify { reading, .. }
                | Command::Volume { reading, .. },
            ) => reading,
            _ => &convert.reading,
        };
        let mut options = Options::default();
        options.threads = common.threads.map(usize::from);
        options.memory = common.memory;
        options.overwrite = common.overwrite;
        options.sync = common.sync;
        options.method = match convert.method {
            MethodName::Poisson => Method::Poisson,
            MethodName::Random => Method::Random,
        };
        options.format = match convert.format {
            FormatName::Potree => FolderFormat::Potree,
            FormatName::Tiles3d => FolderFormat::Tiles3d,
        };
        options.page = convert.page(common.overwrite);
        options.extended = convert.extended;
        options.attributes.clone_from(&convert.attributes);
        options.columns.clone_from(&reading.columns);
        options.projection.clone_from(&reading.projection);
        options.reproject.clone_from(&reading.reproject);
        options.grids.clone_from(&reading.grids);
        options.skip_bad = reading.skip_bad;
        options.skip_bad_rows = reading.skip_bad_rows;
        options.up = reading.up();
        options.bounds = reading.r#box;
        options.filter = reading.filter()?;
        options.textures = convert.textures.then_some(match convert.texture_format {
            None | Some(MapFormatName::Png) => MapFormat::Png,
            Some(MapFormatName::Jpeg) => MapFormat::Jpeg,
        });
        options.scan_positions.clone_from(&convert.scan_positions);
        options.encoding = match convert.encoding {
            EncodingName::Uncompressed => Encoding::Uncompressed,
            EncodingName::Brotli => Encoding::Brotli,
        };
        options.spacing = convert.spacing;
        options.temp_dir.clone_from(&convert.temp_dir);
        options.resume = convert.resume;
        Ok(options)
    }
}

impl Reading {
    fn up(&self) -> Up {
        match self.up {
            UpName::Z => Up::Z,
            UpName::Y => Up::Y,
        }
    }

    fn filter(&self) -> Result<Filter> {
        let mut filter = Filter::default();
        filter.polygon = self.polygon.as_ref().map(Polygon::open).transpose()?;
        filter.condition.clone_from(&self.r#where);
        Ok(filter)
    }

    pub fn inputs(&self, path: &Path) -> Result<Inputs> {
        let mut inputs = Inputs::new([path]);
        inputs.columns.clone_from(&self.columns);
        inputs.projection.clone_from(&self.projection);
        inputs.reproject.clone_from(&self.reproject);
        inputs.grids.clone_from(&self.grids);
        inputs.skip_bad = self.skip_bad;
        inputs.skip_bad_rows = self.skip_bad_rows;
        inputs.up = self.up();
        inputs.selection.bounds = self.r#box;
        inputs.filter = self.filter()?;
        Ok(inputs)
    }
}

impl Convert {
    fn page(&self, overwrite: bool) -> Option<PageOptions> {
        let mut page = PageOptions::default();
        page.name = Some(self.generate_page.clone()?);
        page.title.clone_from(&self.title);
        page.cdn = self.cdn;
        page.overwrite = overwrite;
        Some(page)
    }
}
