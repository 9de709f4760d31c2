use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Checked, Suite, owned};
use crate::Entry;

const HOUR: Duration = Duration::from_secs(3600);

impl Suite {
    async fn expect_absent(&self, key: &str) -> Checked {
        assert_eq!(self.value(key).await?, None, "an expired entry was read");
        assert_eq!(self.store.get_many(&owned(&[key])).await?, [None]);
        assert!(!self.store.contains(key).await?, "an expired entry is said to be there");
        assert_eq!(self.listed(key).await?, [""; 0], "an expired entry was listed");
        Ok(())
    }

    pub(super) async fn expired_entries_are_absent(&self) -> Checked {
        for expires_at in [SystemTime::now(), SystemTime::now() - HOUR, UNIX_EPOCH] {
            self.store.put("key", Entry::new("living")).await?;
            self.store
                .put("key", Entry { expires_at: Some(expires_at), ..Entry::new("dead") })
                .await?;
            self.expect_absent("key").await?;
        }
        self.store.delete("key").await
    }

    pub(super) async fn entries_expire_in_time(&self) -> Checked {
        let long = Entry::new("value").keep_for(HOUR);
        self.store.put("long", long.clone()).await?;
        self.store.put("endless", Entry::new("value").keep_for(HOUR * u32::MAX)).await?;
        let moment = Duration::from_millis(300);
        self.store.put("short", Entry::new("value").keep_for(moment)).await?;
        let stored = SystemTime::now();
        self.store.put("kept", Entry::new("value").keep_for(moment)).await?;
        self.store.put("kept", Entry::new("value")).await?;
        while stored.elapsed().unwrap_or_default() <= 2 * moment {
            tokio::time::sleep(moment / 4).await;
        }
        self.expect_absent("short").await?;
        assert_eq!(self.listed("").await?, ["endless", "kept", "long"]);
        let read = self.store.get("long").await?.expect("an entry with time left is there");
        assert_eq!(read.expires_millis(), long.expires_millis(), "the expiry changed");
        self.store.delete("short").await
    }

    pub(super) async fn a_sweep_spares_the_living(&self) -> Checked {
        self.store.put("dead", Entry::new("value").keep_for(Duration::ZERO)).await?;
        self.store.put("revived", Entry::new("value").keep_for(Duration::ZERO)).await?;
        self.store.put("revived", Entry::new("value").keep_for(HOUR)).await?;
        self.store.put("endless", Entry::new("value")).await?;
        self.store.sweep().await?;
        assert_eq!(self.listed("").await?, ["endless", "revived"]);
        assert_eq!(self.store.sweep().await?, 0, "a second sweep found more");
        Ok(())
    }
}
