//! What WebDriver is asked to start.

use std::net::SocketAddr;
use std::path::Path;

use fantoccini::wd::Capabilities;
use serde_json::{Value, json};

use crate::browser::{BrowserKind, BrowserOptions};

pub(super) fn capabilities(
    options: &BrowserOptions,
    browser: &Path,
    relay: SocketAddr,
    user_agent: Option<&str>,
) -> Capabilities {
    let binary = browser.to_string_lossy();
    let mut args = options.flags.clone();
    let mut all = if options.kind == BrowserKind::Firefox {
        args.extend((!options.visible).then(|| "--headless".to_owned()));
        let proxy = json!({ "proxyType": "manual", "httpProxy": relay, "sslProxy": relay });
        let prefs = firefox_preferences(user_agent);
        vec![
            ("proxy", proxy),
            ("moz:firefoxOptions", json!({ "binary": binary, "args": args, "prefs": prefs })),
        ]
    } else {
        // Given `sslProxy`, it would speak TLS to the relay before it asks for a tunnel.
        args.extend(["--automation".to_owned(), format!("--proxy=http://{relay}")]);
        args.extend(user_agent.map(|agent| format!("--user-agent={agent}")));
        vec![("webkitgtk:browserOptions", json!({ "binary": binary, "args": args }))]
    };
    all.extend([
        // The browser sees only the relay's certificate. Our HTTP client checks the site's.
        ("acceptInsecureCerts", true.into()),
        // The deadlines are ours.
        ("pageLoadStrategy", "none".into()),
        ("timeouts", json!({ "script": i32::MAX })),
        ("unhandledPromptBehavior", "dismiss".into()),
    ]);
    all.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

fn firefox_preferences(user_agent: Option<&str>) -> Value {
    let mut preferences = json!({
        // No way around the relay.
        "network.proxy.allow_hijacking_localhost": true,
        "network.proxy.failover_direct": false,
        "network.proxy.allow_bypass": false,
        "network.dns.disablePrefetch": true,
        "network.trr.mode": 5,
        "network.http.http3.enable": false,
        "network.webtransport.enabled": false,
        "media.peerconnection.enabled": false,
        // Every page comes from the site, at the URL that was asked for.
        "dom.security.https_first": false,
        "dom.serviceWorkers.enabled": false,
        "dom.disable_open_during_load": true,
        "browser.cache.disk.enable": false,
        "browser.cache.memory.enable": false,
        "browser.sessionhistory.max_total_viewers": 0,
        // No traffic of its own.
        "services.settings.server": "data:,#remote-settings-dummy/v1",
        "app.normandy.enabled": false,
        "browser.region.network.url": "",
        "browser.topsites.contile.enabled": false,
        "browser.newtabpage.enabled": false,
        "dom.push.connection.enabled": false,
        "extensions.systemAddon.update.enabled": false,
        "media.gmp-manager.updateEnabled": false,
        "network.captive-portal-service.enabled": false,
        "network.connectivity-service.enabled": false,
        "security.OCSP.enabled": 0,
    });
    if let Some(agent) = user_agent {
        preferences["general.useragent.override"] = agent.into();
    }
    preferences
}
