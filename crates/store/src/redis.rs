use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use parking_lot::Mutex;
use redis::aio::MultiplexedConnection;
use redis::{AsyncConnectionConfig, Client, FromRedisValue, Pipeline, RedisError};
use scraped_util::redact;

use crate::entry::now_millis;
use crate::error::miss_if_unreadable;
use crate::limits::{ValueLimit, check_key, check_keys};
use crate::store::owned_chunks;
use crate::{Entry, Error, ErrorKind, Listing, Store};

const NAME: &str = "redis";
/// Keeps a listing, and so a clearing, away from whatever else is in the database.
const NAMESPACE: &str = "scraped:";
const MAGIC: &str = "scraped/";
const KEYS_PER_REQUEST: usize = 200;

/// The arguments: whether a value is expected, that value, the new string, its lifetime.
const SWAP: &str = r"
local old = redis.call('GET', KEYS[1])
if old then old = string.sub(old, (string.find(old, '\n', 1, true) or 0) + 1) end
if old ~= (ARGV[1] == '1' and ARGV[2]) then return 0 end
if ARGV[3] == '' or ARGV[4] == '0' then redis.call('DEL', KEYS[1])
elseif ARGV[4] == '' then redis.call('SET', KEYS[1], ARGV[3])
else redis.call('SET', KEYS[1], ARGV[3], 'PX', ARGV[4]) end
return 1";

/// A Redis database, which drops expired entries by itself.
///
/// An entry is the string `scraped:KEY`: one line with its expiry and content type, then the value.
#[derive(Clone)]
pub struct RedisStore {
    client: Client,
    title: Arc<str>,
    limit: ValueLimit,
    connection: Arc<Mutex<Option<Arc<MultiplexedConnection>>>>,
}

impl RedisStore {
    /// The store at a `redis://` or `rediss://` URL. Nothing connects until it is used.
    ///
    /// # Errors
    ///
    /// Fails if the URL is not valid.
    pub fn new(url: &str) -> Result<Self, Error> {
        let title = redact::connection_string(url);
        let client = Client::open(url).map_err(|_| {
            let message = format!(
                "{title} is not a Redis URL; write redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], \
                 with the password percent-encoded"
            );
            Error::new(ErrorKind::InvalidLocation, message)
        })?;
        if url.starts_with("rediss:") {
            // The client takes the process's provider, and panics if it has to choose between two.
            #[allow(
                deprecated,
                reason = "ring has no post-quantum key exchange, and is our one TLS stack"
            )]
            let _ = rustls::crypto::ring::default_provider().install_default();
        }
        Ok(Self {
            client,
            title: title.into(),
            limit: ValueLimit::default(),
            connection: Arc::default(),
        })
    }

    /// Sets the size of the largest value. The default is 32 MiB.
    #[must_use]
    pub fn max_value_bytes(self, bytes: usize) -> Self {
        Self { limit: ValueLimit(bytes), ..self }
    }

    async fn connection(&self) -> Result<Arc<MultiplexedConnection>, RedisError> {
        if let Some(connection) = self.connection.lock().clone() {
            return Ok(connection);
        }
        // The client's own limit for a reply, half a second, is too short for a large value.
        let config = AsyncConnectionConfig::new()
            .set_connection_timeout(Some(Duration::from_secs(5)))
            .set_response_timeout(Some(Duration::from_secs(30)));
        // Not under the lock, where callers would wait out a timeout each in turn.
        let fresh = self.client.get_multiplexed_async_connection_with_config(&config).await?;
        Ok(self.connection.lock().get_or_insert(fresh.into()).clone())
    }

    async fn send_once<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T, RedisError> {
        let mut call = Call { store: self, connection: self.connection().await?, is_sound: false };
        let reply = commands.query_async(&mut MultiplexedConnection::clone(&call.connection)).await;
        let is_broken = |error: &RedisError| {
            error.is_io_error() || error.is_unrecoverable_error() || is_read_only(error)
        };
        call.is_sound = !reply.as_ref().is_err_and(is_broken);
        reply
    }

    /// Sends commands that can safely be repeated, again if the connection was of no more use.
    async fn send<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T, Error> {
        match self.send_once(commands).await {
            Err(error) if error.is_connection_dropped() || is_read_only(&error) => {}
            reply => return reply.map_err(|error| self.failure(&error)),
        }
        self.send_once(commands).await.map_err(|error| self.failure(&error))
    }

    fn failure(&self, error: &RedisError) -> Error {
        let cause = cause_of(error);
        let says = |codes: &[&str]| codes.iter().any(|code| cause.to_uppercase().contains(code));
        let (kind, remedy) = if error.kind() == redis::ErrorKind::AuthenticationFailed
            || says(&["NOAUTH", "WRONGPASS", "NOPERM"])
        {
            (ErrorKind::Denied, "; check the user, the password and their permissions")
        } else if says(&["DB INDEX"]) {
            (ErrorKind::InvalidLocation, "; check the number of the database")
        } else if says(&["MOVED", "CROSSSLOT"]) {
            (ErrorKind::Unsupported, "; a Redis cluster cannot be used")
        } else if says(&["WRONGTYPE"]) {
            (ErrorKind::Damaged, "; delete the key")
        } else if error.is_io_error() {
            (ErrorKind::Unavailable, "; check the address, and that the server is running")
        } else {
            (ErrorKind::Unavailable, "")
        };
        Error::new(kind, format!("cannot use Redis at {}: {cause}{remedy}", self.title))
    }

    async fn read(&self, keys: &[String]) -> Result<Vec<Result<Option<Entry>, Error>>, Error> {
        let (found,): (Vec<Option<Vec<u8>>>,) =
            self.send(redis::pipe().cmd("MGET").arg(names(keys))).await?;
        let entries = keys.iter().zip(found).map(|(key, stored)| {
            let Some(stored) = stored else { return Ok(None) };
            let entry = decode(key, stored.into())?;
            self.limit.check_size(key, entry.value.len() as u64)?;
            Ok(Some(entry).filter(|entry| !entry.is_expired()))
        });
        Ok(entries.collect())
    }
}

/// A call under way. Unless it ends well, later calls get a new connection. That includes a call
/// that is cancelled, as a breaker cancels one that gets no answer.
struct Call<'a> {
    store: &'a RedisStore,
    connection: Arc<MultiplexedConnection>,
    is_sound: bool,
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        if !self.is_sound {
            self.store.connection.lock().take_if(|current| Arc::ptr_eq(current, &self.connection));
        }
    }
}

/// A batch fails once for each of its keys, and all for one reason.
fn cause_of(error: &RedisError) -> String {
    let refusals = error.clone().into_server_errors().unwrap_or_default();
    refusals.first().map_or_else(|| error.to_string(), |(_, text)| text.to_string())
}

/// After a failover behind one address, an open connection leads to what is now a replica.
fn is_read_only(error: &RedisError) -> bool {
    cause_of(error).to_uppercase().contains("READONLY")
}

fn name(key: &str) -> String {
    [NAMESPACE, key].concat()
}

fn names(keys: &[String]) -> Vec<String> {
    keys.iter().map(|key| name(key)).collect()
}

fn millis_left(entry: &Entry) -> Option<u64> {
    entry.expires_millis().map(|millis| millis.saturating_sub(now_millis()))
}

fn encode(entry: &Entry) -> Vec<u8> {
    let expires = entry.expires_millis().map_or("-".into(), |millis| millis.to_string());
    let line =
        format!("{MAGIC}1 {expires} {}\n", entry.content_type.as_deref().unwrap_or_default());
    [line.as_bytes(), &entry.value].concat()
}

fn decode(key: &str, stored: Bytes) -> Result<Entry, Error> {
    let damaged = || Error::damaged(key, "its first line cannot be read");
    let end = stored.iter().position(|byte| *byte == b'\n').ok_or_else(damaged)?;
    let line = str::from_utf8(&stored[..end]).ok().and_then(|line| line.strip_prefix(MAGIC));
    let mut fields = line.ok_or_else(damaged)?.splitn(3, ' ');
    match fields.next().and_then(|format| format.parse::<u32>().ok()) {
        Some(1) => {}
        Some(format @ 2..) => return Err(Error::newer_format(key, format)),
        _ => return Err(damaged()),
    }
    let expires = fields.next().ok_or_else(damaged)?;
    let expires = (expires != "-").then(|| expires.parse()).transpose().map_err(|_| damaged())?;
    let content_type = fields.next().filter(|text| !text.is_empty()).map(Into::into);
    Ok(Entry::read_from(NAME, stored.slice(end + 1..), expires, content_type))
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RedisStore").field(&self.title).finish()
    }
}

#[async_trait]
impl Store for RedisStore {
    async fn get(&self, key: &str) -> Result<Option<Entry>, Error> {
        check_key(key)?;
        self.read(&[key.to_owned()]).await?.pop().unwrap_or(Ok(None))
    }

    async fn put(&self, key: &str, entry: Entry) -> Result<(), Error> {
        self.put_many(vec![(key.to_owned(), entry)]).await
    }

    async fn delete(&self, key: &str) -> Result<(), Error> {
        self.delete_many(&[key.to_owned()]).await
    }

    async fn list(&self, prefix: &str, cursor: Option<&str>) -> Result<Listing, Error> {
        let literal = |c: char| r"\*?[]".contains(c).then_some('\\').into_iter().chain([c]);
        let pattern: String = name(prefix).chars().flat_map(literal).chain(['*']).collect();
        let mut scan = redis::pipe();
        scan.cmd("SCAN")
            .arg(cursor.unwrap_or("0"))
            .arg("MATCH")
            .arg(pattern)
            .arg("COUNT")
            .arg(1000);
        let ((next, found),): ((String, Vec<Vec<u8>>),) = self.send(&scan).await?;
        let keys =
            found.iter().filter_map(|name| str::from_utf8(name).ok()?.strip_prefix(NAMESPACE));
        let keys = keys.filter(|key| !key.is_empty()).map(Into::into).collect();
        Ok(Listing::new(keys, (next != "0").then_some(next)))
    }

    fn name(&self) -> &'static str {
        NAME
    }

    async fn contains(&self, key: &str) -> Result<bool, Error> {
        check_key(key)?;
        let (exists,) = self.send(redis::pipe().exists(name(key))).await?;
        Ok(exists)
    }

    async fn get_many(&self, keys: &[String]) -> Result<Vec<Option<Entry>>, Error> {
        check_keys(keys)?;
        let mut entries = Vec::with_capacity(keys.len());
        for keys in keys.chunks(KEYS_PER_REQUEST) {
            entries.extend(self.read(keys).await?.into_iter().map(miss_if_unreadable));
        }
        entries.into_iter().collect()
    }

    async fn put_many(&self, entries: Vec<(String, Entry)>) -> Result<(), Error> {
        self.limit.check_puts(&entries)?;
        for entries in owned_chunks(entries, KEYS_PER_REQUEST) {
            let mut commands = redis::pipe();
            for (key, entry) in entries {
                match millis_left(&entry) {
                    None => commands.set(name(&key), encode(&entry)),
                    Some(0) => commands.del(name(&key)),
                    Some(left) => commands.pset_ex(name(&key), encode(&entry), left),
                };
            }
            self.send::<()>(&commands).await?;
        }
        Ok(())
    }

    async fn delete_many(&self, keys: &[String]) -> Result<(), Error> {
        check_keys(keys)?;
        for keys in keys.chunks(KEYS_PER_REQUEST) {
            self.send::<()>(redis::pipe().del(names(keys))).await?;
        }
        Ok(())
    }

    async fn compare_and_swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        new: Option<Entry>,
    ) -> Result<bool, Error> {
        self.limit.check_swap(key, new.as_ref())?;
        let mut swap = redis::pipe();
        swap.cmd("EVAL").arg(SWAP).arg(1).arg(name(key));
        swap.arg(u8::from(expected.is_some())).arg(expected.unwrap_or_default());
        swap.arg(new.as_ref().map(encode).unwrap_or_default());
        swap.arg(
            new.as_ref().and_then(millis_left).map(|left| left.to_string()).unwrap_or_default(),
        );
        // Never repeated: a swap that had happened would then report that it had not.
        let (swapped,) = self.send_once(&swap).await.map_err(|error| self.failure(&error))?;
        Ok(swapped)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::arbitrary::check;

    #[test]
    fn any_entry_comes_back_from_its_string() {
        check(any::<(Vec<u8>, Option<u64>, bool)>(), |(value, expires, is_typed)| {
            let content_type = is_typed.then(|| "text/html; charset=utf-8".into());
            let entry = Entry::read_from(NAME, value, expires, content_type);
            assert_eq!(decode("key", encode(&entry).into()).unwrap(), entry);
        });
    }
}
