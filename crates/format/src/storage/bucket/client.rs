//! The requests to one bucket, through `object_store`.

use std::{
    collections::BTreeMap,
    error::Error as _,
    io,
    ops::Range,
    sync::{Arc, Mutex, PoisonError, RwLock},
};

use futures_executor::block_on;
use object_store::{
    Attribute, Attributes, GetOptions, ObjectStore, ObjectStoreExt, PutPayload,
    aws::AmazonS3,
    list::{PaginatedListOptions, PaginatedListStore},
    multipart::{MultipartStore, PartId},
    path::Path as Key,
};

use super::{BucketEntry, Client, settings::Settings};
use crate::{
    Error, ErrorKind, Result,
    storage::{
        Blob, Bytes, Need, media_type,
        remote::{
            Fetcher, RemoteFile, Reply,
            failure::{Failure, Refusal},
            retry::Retrier,
        },
    },
};

struct S3 {
    bucket: String,
    settings: Settings,
    /// It is replaced if the bucket turns out to be in another region.
    store: RwLock<AmazonS3>,
    retrier: Retrier,
}

/// Each bucket has one client, which keeps its credentials and its region.
pub(super) fn connect(bucket: &str) -> Result<Arc<dyn Client>> {
    static CLIENTS: Mutex<BTreeMap<String, Arc<S3>>> = Mutex::new(BTreeMap::new());
    let mut clients = CLIENTS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(client) = clients.get(bucket) {
        return Ok(client.clone());
    }
    let settings = Settings::find(bucket)?;
    let store = settings.store(None);
    let client = Arc::new(S3 {
        store: RwLock::new(store.map_err(|failure| failure.explain(&format!("s3://{bucket}")))?),
        bucket: bucket.into(),
        settings,
        retrier: Retrier::default(),
    });
    clients.insert(bucket.into(), client.clone());
    Ok(client)
}

/// The crate's own messages quote addresses and the server's words, so they are never passed on.
fn failure_in(error: &object_store::Error) -> Failure {
    let mut sources = std::iter::successors(error.source(), |&error| error.source());
    let own = sources.find_map(|source| source.downcast_ref::<Failure>());
    own.cloned().unwrap_or_else(|| match error {
        object_store::Error::InvalidPath { .. } => odd_key(),
        // A store reports some passing errors in the body of a success.
        _ if error.to_string().contains("error response") => {
            Failure::Connection(Arc::new(io::Error::other("the store reported an error")))
        }
        _ => Failure::settled(
            "the answer is not one that S3 would give",
            "Check the endpoint and the source of the credentials.",
        ),
    })
}

fn odd_key() -> Failure {
    Failure::settled(
        "a key has an empty part, a part of dots alone, or a control character",
        "Use keys that could be paths.",
    )
}

fn attributes_of(key: &str) -> Attributes {
    Attributes::from_iter([(Attribute::ContentType, media_type(key))])
}

impl S3 {
    fn name(&self, key: &str) -> String {
        format!("s3://{}/{key}", self.bucket)
    }

    /// One attempt; or two, if the first tells the bucket's region.
    fn attempt<T>(
        &self,
        key: &str,
        request: &impl AsyncFn(&AmazonS3, &Key) -> object_store::Result<T>,
    ) -> Result<T, Failure> {
        let key = Key::parse(key).map_err(|_| odd_key())?;
        let send = |store| block_on(request(&store, &key)).map_err(|error| failure_in(&error));
        let store = self
            .store
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        match send(store) {
            Err(Failure::Refused(Refusal {
                status: 301 | 307 | 400,
                region: Some(region),
                ..
            })) => {
                let store = self.settings.store(Some(&region))?;
                *self.store.write().unwrap_or_else(PoisonError::into_inner) = store.clone();
                send(store)
            }
            outcome => outcome,
        }
    }

    fn call<T>(
        &self,
        key: &str,
        request: impl AsyncFn(&AmazonS3, &Key) -> object_store::Result<T>,
    ) -> Result<T> {
        self.retrier
            .run(|| self.attempt(key, &request))
            .map_err(|failure| self.explain(&self.name(key), &failure))
    }

    /// As [`Self::call`], for a request that removes what may be gone already.
    fn call_to_remove(
        &self,
        key: &str,
        request: impl AsyncFn(&AmazonS3, &Key) -> object_store::Result<()>,
    ) -> Result<()> {
        // It cleans up after failures, so it has a patience of its own.
        match Retrier::default().run(|| self.attempt(key, &request)) {
            Err(failure) if failure.status() != Some(404) => {
                Err(self.explain(&self.name(key), &failure))
            }
            _ => Ok(()),
        }
    }

    fn explain(&self, name: &str, failure: &Failure) -> Error {
        let Failure::Refused(Refusal { status, code, .. }) = failure else {
            return failure.explain(name);
        };
        let remedy = match (status, code.as_deref()) {
            (_, Some("NoSuchBucket")) => "Check the bucket's name, and the endpoint.",
            (_, Some("NoSuchUpload" | "InvalidPart")) => {
                let cause = "the store no longer has the parts that were uploaded";
                return Error::new(ErrorKind::Io, name, cause, "Try again.");
            }
            (_, Some("RequestTimeTooSkewed")) => "Set this machine's clock.",
            (401 | 403, _) if self.settings.is_unsigned => {
                "No credentials were found, so the request was unsigned. Set AWS_ACCESS_KEY_ID and \
                 AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or for an instance's role \
                 AWS_EC2_METADATA_DISABLED=false."
            }
            (401 | 403, _) | (_, Some("ExpiredToken" | "InvalidToken")) => {
                "Check the address, the credentials, and what they may do in this bucket."
            }
            _ => return failure.explain(name),
        };
        Error::new(ErrorKind::Io, name, failure, remedy)
    }
}

struct Object {
    client: Arc<S3>,
    key: String,
}

impl Fetcher for Object {
    fn fetch(&self, range: Option<Range<u64>>) -> Result<Reply, Failure> {
        let reply = self.client.attempt(&self.key, &async |store, key| {
            let options = GetOptions::new().with_range(range.clone());
            let object = store.get_opts(key, options).await?;
            let facts = object.meta.clone();
            Ok(Reply {
                bytes: object.bytes().await?.into(),
                file_size: facts.size,
                modified: Some(facts.last_modified.into()),
                version: facts
                    .e_tag
                    .unwrap_or_else(|| facts.last_modified.to_string()),
            })
        })?;
        let Range { start, end } = range.unwrap_or(0..u64::MAX);
        if reply.bytes.len() as u64 != end.min(reply.file_size).saturating_sub(start) {
            return Err(Failure::ended_early());
        }
        Ok(reply)
    }

    fn explain(&self, name: &str, failure: &Failure) -> Error {
        self.client.explain(name, failure)
    }
}

impl Client for S3 {
    fn open(self: Arc<Self>, key: &str, need: Need) -> Result<Option<Box<dyn Blob>>> {
        let name = self.name(key);
        let object = Object {
            client: self,
            key: key.into(),
        };
        RemoteFile::open(object, &name, need)
    }

    fn list(&self, prefix: &str) -> Result<Vec<BucketEntry>> {
        let name_of = |key: &Key| key.as_ref().strip_prefix(prefix).map(String::from);
        let mut entries = Vec::new();
        let mut options = PaginatedListOptions {
            delimiter: Some("/".into()),
            ..PaginatedListOptions::default()
        };
        loop {
            let page = self.call(prefix, async |store, _| {
                store.list_paginated(Some(prefix), options.clone()).await
            })?;
            let folders = page.result.common_prefixes.iter().filter_map(name_of);
            entries.extend(folders.map(|name| BucketEntry {
                name,
                is_folder: true,
                size: 0,
            }));
            // Consoles mark a folder by an empty object with the prefix as its key.
            entries.extend(page.result.objects.iter().filter_map(|object| {
                Some(BucketEntry {
                    name: name_of(&object.location)?,
                    is_folder: false,
                    size: object.size,
                })
            }));
            if page.page_token.is_none() || page.page_token == options.page_token {
                return Ok(entries);
            }
            options.page_token = page.page_token;
        }
    }

    fn put(&self, key: &str, bytes: Vec<u8>) -> Result<()> {
        let payload = PutPayload::from(bytes);
        self.call(key, async |store, path| {
            let options = attributes_of(key).into();
            store
                .put_opts(path, payload.clone(), options)
                .await
                .map(drop)
        })
    }

    fn remove(&self, key: &str) -> Result<()> {
        self.call_to_remove(key, async |store, key| store.delete(key).await)
    }

    fn start_upload(&self, key: &str) -> Result<String> {
        self.call(key, async |store, path| {
            store
                .create_multipart_opts(path, attributes_of(key).into())
                .await
        })
    }

    fn put_part(&self, key: &str, id: &str, index: usize, bytes: Bytes) -> Result<String> {
        let payload = PutPayload::from(bytes::Bytes::from_owner(bytes));
        self.call(key, async |store, key| {
            let part = store
                .put_part(key, &id.into(), index, payload.clone())
                .await?;
            Ok(part.content_id)
        })
    }

    fn complete_upload(&self, key: &str, id: &str, tags: &[String]) -> Result<()> {
        self.call(key, async |store, key| {
            let parts = tags.iter().cloned().map(|content_id| PartId { content_id });
            store
                .complete_multipart(key, &id.into(), parts.collect())
                .await
                .map(drop)
        })
    }

    fn abort_upload(&self, key: &str, id: &str) -> Result<()> {
        self.call_to_remove(key, async |store, key| {
            store.abort_multipart(key, &id.into()).await
        })
    }
}
