//! Settings that the stores take from the environment: proxies, certificates and AWS profiles.
#![cfg(all(unix, feature = "dynamodb", feature = "s3", feature = "redis"))]

use scraped_testkit::relay;
use scraped_testkit::services::{certificates, moto, python, redis_over_tls, unique_name};
use scraped_testkit::site::{Reply, Site};

use crate::harness::{Project, Ran, Running, run};

/// Lists the store, which has to reach it.
fn list(project: &Project, location: &str, variables: &[(&str, &str)]) -> Ran {
    let mut command = project.command(&format!("cache stats --page-cache none --cache {location}"));
    for name in ["ALL_PROXY", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    // An empty value stands for none.
    for (name, value) in variables {
        _ = if value.is_empty() { command.env_remove(name) } else { command.env(name, value) };
    }
    run(&mut command)
}

#[test]
#[ignore = "needs moto"]
fn needs_moto_aws_is_not_reached_through_a_socks_proxy() {
    let (project, proxy) = (Project::new(), Site::start(|_| relay::answer(&serde_json::json!({}))));
    let socks = proxy.url().replace("http", "socks5h");
    for name in ["ALL_PROXY", "http_proxy"] {
        list(&project, &format!("dynamodb://books?endpoint={}", moto()), &[(name, &socks)])
            .exits(0)
            .says("SOCKS");
    }
    assert!(proxy.hits().is_empty());
    list(&project, "dynamodb://books", &[("ALL_PROXY", &socks), ("HTTP_PROXY", proxy.url())]);
    assert!(!proxy.hits().is_empty());
}

#[test]
#[ignore = "needs moto"]
fn needs_moto_a_call_gets_aws_max_attempts() {
    moto();
    let project = Project::with_site(|_| relay::refusal(500, "InternalServerError"));
    let location = format!("dynamodb://books?endpoint={}", project.mirror);
    list(&project, &location, &[("AWS_MAX_ATTEMPTS", "6")]).exits(1);
    assert_eq!(project.site.hits().len(), 6);
    list(&project, &location, &[("AWS_MAX_ATTEMPTS", "many")]).says("AWS_MAX_ATTEMPTS");
}

#[test]
#[ignore = "needs moto"]
fn needs_moto_a_bucket_is_named_in_the_path_of_any_endpoint_unless_that_is_turned_off() {
    moto();
    let project = Project::with_site(|_| Reply::bytes("application/xml", "<ListBucketResult/>"));
    // As the proxy, the site gets the requests for any host.
    let proxy = ("ALL_PROXY", &*project.mirror);
    let services =
        "[default]\nservices = own\n[services own]\ns3 =\n  endpoint_url = http://s3.test";
    project.write("config", services);
    let host = |location: &str| {
        let variables = [proxy, ("AWS_CONFIG_FILE", "config"), ("AWS_ENDPOINT_URL", "")];
        list(&project, location, &variables).exits(0);
        project.site.hits().pop().unwrap().header("host").unwrap().to_owned()
    };
    assert_eq!(host("s3://covers"), "s3.test");
    assert_eq!(host("s3://covers?path_style=false"), "covers.s3.test");
}

#[test]
#[ignore = "needs moto"]
fn needs_moto_an_aws_login_session_signs_the_requests() {
    /// The SHA-256 of the session's name, which names its file.
    const DIGEST: &str = "397b11bbda6668a5a8d17d42c91036373f4a376627089c204bef61ce0ae993c2";
    moto();
    let project = Project::with_site(|_| relay::answer(&serde_json::json!({ "Items": [] })));
    project.write("config", "[default]\nlogin_session = arn:aws:iam::123456789012:user/ada");
    let variables = [
        ("AWS_ACCESS_KEY_ID", ""),
        ("AWS_SECRET_ACCESS_KEY", ""),
        ("AWS_CONFIG_FILE", "config"),
        ("AWS_LOGIN_CACHE_DIRECTORY", "."),
    ];
    let location = format!("dynamodb://books?endpoint={}", project.mirror);
    list(&project, &location, &variables).exits(1).says("aws login");

    let session = serde_json::json!({
        "accessToken": {
            "accessKeyId": "FROMLOGIN", "secretAccessKey": "secret", "sessionToken": "token",
            "accountId": "123456789012", "expiresAt": "2999-01-01T00:00:00Z",
        },
        "tokenType": "aws_sigv4", "refreshToken": "refresh", "idToken": "id",
        "clientId": "client", "dpopKey": "unused until the session is renewed",
    });
    project.write(&format!("{DIGEST}.json"), session.to_string());
    list(&project, &location, &variables).exits(0);
    assert!(project.site.hits()[0].header("authorization").unwrap().contains("=FROMLOGIN/"));
}

#[test]
#[ignore = "needs moto"]
fn needs_moto_aws_ca_bundle_is_trusted() {
    const SERVE_MOTO_OVER_TLS: &str = "
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
app = DomainDispatcherApplication(create_backend_app)
server = make_server('127.0.0.1', 0, app, True, ssl_context=('server.pem', 'server.key'))
print(server.port, flush=True)
server.serve_forever()";
    let (project, folder) = (Project::new(), certificates());
    let mut command = project.program(python());
    let mut server = Running::start(command.args(["-c", SERVE_MOTO_OVER_TLS]).current_dir(&folder));
    let location = format!("dynamodb://books?endpoint=https://127.0.0.1:{}", server.next_line());
    let with = |file: &str| {
        list(&project, &location, &[("AWS_CA_BUNDLE", folder.join(file).to_str().unwrap())])
    };
    with("ca.pem").exits(0);
    with("other-ca.pem").exits(1).says("certificate authority in AWS_CA_BUNDLE");
    with("server.key").says("contains no certificate");
}

#[test]
#[ignore = "needs Redis"]
fn needs_redis_a_certificate_is_checked() {
    let project = Project::new();
    let location = format!("{}?prefix={}:", redis_over_tls(), unique_name("test"));
    let trusting = |file: &str| {
        list(&project, &location, &[("SSL_CERT_FILE", certificates().join(file).to_str().unwrap())])
    };
    trusting("ca.pem").exits(0);
    trusting("other-ca.pem").exits(1).says("certificate");
}
