//! Finds the credentials, the region and the endpoint where AWS's own tools do.

use std::sync::Arc;

use object_store::{
    RetryConfig, StaticCredentialProvider,
    aws::{
        AmazonS3, AmazonS3Builder, AmazonS3ConfigKey as Setting, AwsCredential,
        AwsCredentialProvider,
    },
};

use super::{
    profile::{Profile, credential},
    transport::Transport,
};
use crate::{
    Error, Result,
    storage::remote::{agent::variable, failure::Failure},
};

pub(super) struct Settings {
    builder: AmazonS3Builder,
    pub is_unsigned: bool,
}

pub(super) fn fixed(credential: AwsCredential) -> AwsCredentialProvider {
    Arc::new(StaticCredentialProvider::new(credential))
}

fn keys_in_environment() -> Result<Option<AwsCredentialProvider>> {
    let id = variable(&["AWS_ACCESS_KEY_ID"]);
    let secret = variable(&["AWS_SECRET_ACCESS_KEY"]);
    let token = variable(&["AWS_SESSION_TOKEN"]);
    if id.is_none() && secret.is_none() {
        return Ok(None);
    }
    let keys = credential(id.as_deref(), secret.as_deref(), token.as_deref()).ok_or_else(|| {
        Error::request(
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY",
            "one is missing, or a key holds a space or a line end",
            "Set both, or neither.",
        )
    })?;
    Ok(Some(fixed(keys)))
}

/// Whether the environment names a service that hands out credentials. `object_store` asks it.
fn has_credential_service() -> bool {
    let are_set = |names: &[&str]| names.iter().all(|name| variable(&[name]).is_some());
    // Away from the cloud, asking the instance's address only wastes time, so it must be asked for.
    let allows_instance = variable(&["AWS_EC2_METADATA_DISABLED"])
        .is_some_and(|disabled| disabled.eq_ignore_ascii_case("false"));
    are_set(&["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"])
        || are_set(&["AWS_CONTAINER_CREDENTIALS_RELATIVE_URI"])
        || are_set(&[
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
        ])
        || allows_instance
}

/// The settings that `object_store` takes from the environment. An empty variable counts as unset.
fn builder_from_environment() -> AmazonS3Builder {
    let settings = std::env::vars_os().filter_map(|(name, value)| {
        let name = name
            .into_string()
            .ok()
            .filter(|name| name.starts_with("AWS_"))?;
        let value = value.into_string().ok().filter(|value| !value.is_empty())?;
        Some((name.to_lowercase().parse::<Setting>().ok()?, value))
    });
    settings.fold(AmazonS3Builder::new(), |builder, (setting, value)| {
        builder.with_config(setting, value)
    })
}

fn checked_endpoint(endpoint: String) -> Result<String> {
    let uri = endpoint.parse::<ureq::http::Uri>().ok();
    let is_valid = uri.is_some_and(|uri| {
        let has_valid_port = |authority: &ureq::http::uri::Authority| {
            authority.port_u16().is_some() || authority.as_str() == authority.host()
        };
        matches!(uri.scheme_str(), Some("http" | "https"))
            && uri.host().is_some_and(|host| !host.is_empty())
            && uri.authority().is_some_and(has_valid_port)
    });
    is_valid.then_some(endpoint).ok_or_else(|| {
        let remedy = "Set AWS_ENDPOINT_URL to an address such as https://HOST:PORT.";
        Error::request(
            "the S3 endpoint",
            "it is not an HTTP or HTTPS address",
            remedy,
        )
    })
}

fn checked_region(region: String) -> Result<String> {
    let is_valid = region
        .bytes()
        .all(|letter| letter.is_ascii_alphanumeric() || letter == b'-');
    is_valid.then_some(region).ok_or_else(|| {
        let remedy = "Set AWS_REGION to a name such as eu-west-1.";
        Error::request("the S3 region", "it is not the name of a region", remedy)
    })
}

impl Settings {
    pub fn find(bucket: &str) -> Result<Self> {
        let profile = Profile::chosen()?;
        let from_profile = |name| profile.get(name).map(String::from);
        let mut builder = builder_from_environment()
            .with_bucket_name(bucket)
            .with_http_connector(Transport)
            .with_allow_http(true)
            .with_disable_bulk_delete(true)
            .with_retry(RetryConfig {
                max_retries: 0,
                ..RetryConfig::default()
            });
        let region = variable(&["AWS_REGION", "AWS_DEFAULT_REGION"]).or(from_profile("region"));
        if let Some(region) = region {
            builder = builder.with_region(checked_region(region)?);
        }
        let endpoint = variable(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
        if let Some(endpoint) = endpoint.or(from_profile("endpoint_url")) {
            builder = builder.with_config(Setting::S3Endpoint, checked_endpoint(endpoint)?);
        }
        if let Some(address) = variable(&["AWS_EC2_METADATA_SERVICE_ENDPOINT"]) {
            builder = builder.with_metadata_endpoint(address.trim_end_matches('/'));
        }
        let credentials = match keys_in_environment()? {
            None => profile.credentials()?,
            keys => keys,
        };
        let is_unsigned = credentials.is_none() && !has_credential_service();
        if let Some(credentials) = credentials {
            builder = builder.with_credentials(credentials);
        } else if is_unsigned {
            let nobody = AwsCredential {
                key_id: String::new(),
                secret_key: String::new(),
                token: None,
            };
            builder = builder
                .with_skip_signature(true)
                .with_credentials(fixed(nobody));
        }
        Ok(Self {
            builder,
            is_unsigned,
        })
    }

    /// A client, perhaps for another `region` than the one that was set.
    pub fn store(&self, region: Option<&str>) -> Result<AmazonS3, Failure> {
        let builder = match region {
            Some(region) => self.builder.clone().with_region(region),
            None => self.builder.clone(),
        };
        // Its message would quote the value, which may be a secret.
        builder.build().map_err(|_| {
            Failure::settled(
                "an AWS_ variable has a value that is not allowed",
                "Check them.",
            )
        })
    }
}
