//! Turns the flags into the library's options.

use super::{
    Cli, Command, Convert, EncodingName, FormatName, JobCommand, MapFormatName, MethodName,
    Reading, UpName,
};
use crate::{
    Encoding, Filter, FolderFormat, MapFormat, Method, Options, PageOptions, Polygon, Result, Up,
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
                | Command::Export { reading, .. }
                | Command::Volume { reading, .. },
            ) => reading,
            _ => &convert.reading,
        };
        Ok(Options {
            threads: common.threads.map(usize::from),
            memory: common.memory,
            overwrite: common.overwrite,
            sync: common.sync,
            page: convert.page(common.overwrite),
            ..convert.options(reading.options()?)
        })
    }
}

impl Reading {
    fn options(&self) -> Result<Options> {
        let mut filter = Filter::default();
        filter.polygon = self.polygon.as_ref().map(Polygon::open).transpose()?;
        filter.condition.clone_from(&self.r#where);
        Ok(Options {
            columns: self.columns.clone(),
            projection: self.projection.clone(),
            reproject: self.reproject.clone(),
            grids: self.grids.clone(),
            skip_bad: self.skip_bad,
            skip_bad_rows: self.skip_bad_rows,
            up: match self.up {
                UpName::Z => Up::Z,
                UpName::Y => Up::Y,
            },
            bounds: self.r#box,
            filter,
            ..Options::default()
        })
    }
}

impl Convert {
    fn options(&self, reading: Options) -> Options {
        Options {
            method: match self.method {
                MethodName::Poisson => Method::Poisson,
                MethodName::Random => Method::Random,
            },
            format: match self.format {
                FormatName::Potree => FolderFormat::Potree,
                FormatName::Tiles3d => FolderFormat::Tiles3d,
            },
            extended: self.extended,
            attributes: self.attributes.clone(),
            textures: self.textures.then_some(match self.texture_format {
                None | Some(MapFormatName::Png) => MapFormat::Png,
                Some(MapFormatName::Jpeg) => MapFormat::Jpeg,
            }),
            scan_positions: self.scan_positions.clone(),
            encoding: match self.encoding {
                EncodingName::Uncompressed => Encoding::Uncompressed,
                EncodingName::Brotli => Encoding::Brotli,
            },
            spacing: self.spacing,
            temp_dir: self.temp_dir.clone(),
            resume: self.resume,
            ..reading
        }
    }

    fn page(&self, overwrite: bool) -> Option<PageOptions> {
        Some(PageOptions {
            name: Some(self.generate_page.clone()?),
            title: self.title.clone(),
            cdn: self.cdn,
            overwrite,
            ..PageOptions::default()
        })
    }
}
