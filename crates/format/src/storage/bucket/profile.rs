//! A profile of the files `~/.aws/config` and `~/.aws/credentials`.

use std::{
    collections::HashMap,
    path::PathBuf,
    process::{Command, Stdio},
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use object_store::{
    CredentialProvider,
    aws::{AwsCredential, AwsCredentialProvider},
};
use serde_json::Value;

use super::settings::fixed;
use crate::{
    Error, Result,
    storage::{
        Blob, LocalFile,
        remote::{agent::variable, failure::Failure},
    },
};

const MAX_FILE_BYTES: u64 = 16 << 20;
/// Programs hand out credentials that last at least five minutes more.
const RENEW_AFTER: Duration = Duration::from_secs(4 * 60);

/// The keys, if both are there, and all could stand in a header.
pub(super) fn credential(
    id: Option<&str>,
    secret: Option<&str>,
    token: Option<&str>,
) -> Option<AwsCredential> {
    let is_plain = |text: &str| text.bytes().all(|byte| byte.is_ascii_graphic());
    [id, token]
        .into_iter()
        .flatten()
        .all(is_plain)
        .then_some(AwsCredential {
            key_id: id?.into(),
            secret_key: secret?.into(),
            token: token.map(String::from),
        })
}

/// The settings of the section called `title`, if `text` has one.
fn section(text: &str, title: &str) -> Option<HashMap<String, String>> {
    let mut settings: Option<HashMap<_, _>> = None;
    let mut is_inside = false;
    for line in text
        .trim_start_matches('\u{feff}')
        .split(['\n', '\r'])
        .map(str::trim)
    {
        if let Some((header, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            let words = header
                .split_whitespace()
                .map(|word| word.trim_matches(['"', '\'']));
            is_inside = words.eq(title.split_whitespace());
            if is_inside {
                settings.get_or_insert_default();
            }
        } else if let Some((name, value)) = line.split_once(['=', ':'])
            && let Some(settings) = settings.as_mut().filter(|_| is_inside)
            && !line.starts_with(['#', ';'])
            && !value.trim().is_empty()
        {
            settings.insert(name.trim().to_lowercase(), value.trim().into());
        }
    }
    settings
}

/// The text of the file that `name_variable` names, or else of `~/.aws/NAME`.
fn read(name_variable: &str, name: &str) -> Result<String> {
    let usual = || Some(std::env::home_dir()?.join(".aws").join(name));
    let path = variable(&[name_variable]).map(PathBuf::from).or_else(usual);
    let Some(path) = path.filter(|path| path.is_file()) else {
        return Ok(String::new());
    };
    let bytes = LocalFile::open(&path)?.read_all(MAX_FILE_BYTES)?;
    if bytes.contains(&0) {
        let cause = "it holds NUL bytes, as UTF-16 does";
        return Err(Error::unsupported(
            path.display(),
            cause,
            "Save it as UTF-8.",
        ));
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

pub(super) struct Profile {
    name: String,
    settings: HashMap<String, String>,
}

impl Profile {
    /// The one that `AWS_PROFILE` names, which must exist; or else the default one.
    pub fn chosen() -> Result<Self> {
        let given = variable(&["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let name = given.as_deref().unwrap_or("default");
        let config = read("AWS_CONFIG_FILE", "config")?;
        let credentials = read("AWS_SHARED_CREDENTIALS_FILE", "credentials")?;
        // A later one outranks an earlier.
        let sections = [
            section(&config, name).filter(|_| name == "default"),
            section(&config, &format!("profile {name}")),
            section(&credentials, name),
        ];
        let exists = sections.iter().any(Option::is_some);
        let mut profile = Self {
            name: name.into(),
            settings: sections.into_iter().flatten().flatten().collect(),
        };
        if !exists && name != "default" {
            let remedy = "Check AWS_PROFILE, or unset it.";
            return Err(profile.fault(
                "it is in neither ~/.aws/config nor ~/.aws/credentials",
                remedy,
            ));
        }
        let services = profile
            .get("services")
            .map(|name| format!("services {name}"));
        profile
            .settings
            .extend(services.and_then(|title| s3_endpoint(&config, &title)));
        Ok(profile)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.settings.get(name).map(String::as_str)
    }

    fn fault(&self, cause: &str, remedy: &str) -> Error {
        Error::request(
            format_args!("the AWS profile '{}'", self.name),
            cause,
            remedy,
        )
    }

    pub fn credentials(&self) -> Result<Option<AwsCredentialProvider>> {
        let id = self.get("aws_access_key_id");
        let secret = self.get("aws_secret_access_key");
        let signs_in = ["role_arn", "sso_session", "sso_start_url", "login_session"];
        if signs_in.iter().any(|name| self.get(name).is_some()) {
            let remedy = "Run 'aws configure export-credentials --format env' and set what it \
                          prints, or name that program as another profile's credential_process.";
            return Err(self.fault(
                "it assumes a role or signs in, which is not supported",
                remedy,
            ));
        }
        if id.is_some() || secret.is_some() {
            let cause = "it lacks one of its two keys, or a key holds a space";
            let keys = credential(id, secret, self.get("aws_session_token"))
                .ok_or_else(|| self.fault(cause, "Run 'aws configure'."))?;
            return Ok(Some(fixed(keys)));
        }
        Ok(self.get("credential_process").map(|command| {
            Arc::new(Process {
                command: command.into(),
                last: Mutex::default(),
            }) as _
        }))
    }
}

/// The setting `endpoint_url` that is nested below `s3 =` in a section of services.
fn s3_endpoint(config: &str, title: &str) -> Option<(String, String)> {
    let (_, rest) = config.split_once(&format!("[{title}]"))?;
    let lines = rest.lines().take_while(|line| !line.starts_with('['));
    let nested: Vec<&str> = lines
        .skip_while(|line| line.replace(' ', "") != "s3=")
        .skip(1)
        .take_while(|line| line.starts_with([' ', '\t']))
        .collect();
    section(&format!("[s3]\n{}", nested.join("\n")), "s3")?.remove_entry("endpoint_url")
}

struct Issued {
    credential: Arc<AwsCredential>,
    /// Only if it expires.
    time: Option<Instant>,
}

/// A program that prints credentials.
struct Process {
    command: String,
    last: Mutex<Option<Issued>>,
}

impl Process {
    fn run(&self) -> Option<Issued> {
        let [shell, flag] = if cfg!(windows) {
            ["cmd", "/C"]
        } else {
            ["sh", "-c"]
        };
        let output = Command::new(shell)
            .args([flag, &self.command])
            .stdin(Stdio::inherit())
            .stderr(Stdio::inherit())
            .output()
            .ok()
            .filter(|output| output.status.success())?;
        let printed: Value = serde_json::from_slice(&output.stdout).ok()?;
        let text = |name: &str| printed[name].as_str();
        let keys = credential(
            text("AccessKeyId"),
            text("SecretAccessKey"),
            text("SessionToken"),
        )?;
        Some(Issued {
            credential: Arc::new(keys),
            time: text("Expiration").map(|_| Instant::now()),
        })
    }
}

#[async_trait::async_trait]
impl CredentialProvider for Process {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let is_fresh =
            |issued: &Issued| issued.time.is_none_or(|time| time.elapsed() < RENEW_AFTER);
        *last = last.take().filter(is_fresh).or_else(|| self.run());
        let credential = last.as_ref().map(|issued| issued.credential.clone());
        credential.ok_or_else(|| object_store::Error::Generic {
            store: "S3",
            source: Box::new(Failure::settled(
                "the profile's credential_process failed, or printed no keys",
                "Run it by hand to see why.",
            )),
        })
    }
}

/// The command may hold a secret.
impl std::fmt::Debug for Process {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("credential_process")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CONFIG: &str = "\u{feff}[default]\r\nregion: a\r\n# region = b\r\n\
        [profile  \"my lab\"] ; the store downstairs\nRegion = c=d\nservices = lab\n\
        [services lab]\nsts =\n  endpoint_url = http://sts\ns3 =\n  endpoint_url = http://s3\n";

    #[test]
    fn a_section_is_found_in_any_spelling() {
        assert_eq!(section(CONFIG, "default").unwrap()["region"], "a");
        assert_eq!(section(CONFIG, "profile my lab").unwrap()["region"], "c=d");
        assert_eq!(section(CONFIG, "profile my"), None);
    }

    #[test]
    fn only_the_endpoint_of_s3_is_taken_from_the_services() {
        assert_eq!(s3_endpoint(CONFIG, "services lab").unwrap().1, "http://s3");
    }
}
