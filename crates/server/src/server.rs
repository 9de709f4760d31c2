//! Putting a server together.

use std::fmt::{self, Display};
use std::io;
use std::str::FromStr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{Request, State as Shared};
use axum::http::header::X_CONTENT_TYPE_OPTIONS;
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use schemars::{Schema, SchemaGenerator};
use scraped_model::{AnyItem, AnyModel, Client, Error, Record};
use tokio::net::TcpListener;

use crate::access::Access;
use crate::problem::{Dialect, Problem};
use crate::records::{Endpoint, ServedModel};
use crate::route::Route;
use crate::state::State;
use crate::{audible, connections, monitoring, openapi, records, status};

/// An HTTP server for some models.
///
/// Every server has `/health`, `/metrics`, `/openapi.json` and the status page at `/`. Without a
/// [token](Self::token) it answers only requests for a loopback name.
#[must_use]
pub struct Server {
    client: Client,
    name: String,
    models: Vec<Arc<Endpoint>>,
    has_audible: bool,
    access: Access,
    allowed_sites: Vec<String>,
    max_waiting: usize,
}

impl Server {
    /// A server with no models yet, which uses the client's caches, rate limits and settings.
    pub fn new(client: &Client) -> Self {
        Self {
            // An item that was skipped for its failures would stay so for as long as this runs.
            client: client.with_max_scrape_attempts(0),
            name: "scraped".to_owned(),
            models: Vec::new(),
            has_audible: false,
            access: Access::default(),
            allowed_sites: Vec::new(),
            max_waiting: 256,
        }
    }

    /// Serves the model `M` at `/v1/{name}`. An id is parsed with `FromStr`, and a URL goes through
    /// the model's [`recover_input`](scraped_model::ScrapedModel::recover_input) first.
    pub fn model<M: ServedModel<Input: FromStr<Err: Display>>>(self, name: &str) -> Self {
        self.model_with::<M>(name, |id, tld| {
            if let Some(tld) = tld {
                return Err(Error::invalid_input(tld, "this model has no marketplaces"));
            }
            if id.contains("://")
                && let Some(input) = M::recover_input(id)
            {
                return Ok(input);
            }
            id.parse().map_err(|reason| Error::invalid_input(id, reason))
        })
    }

    /// Serves the model `M` at `/v1/{name}`. `read_id` gets the id and any `tld` parameter.
    pub fn model_with<M: ServedModel>(
        self,
        name: &str,
        read_id: impl Fn(&str, Option<&str>) -> Result<M::Input, Error> + Send + Sync + 'static,
    ) -> Self {
        let read_id = move |id: &str, tld: Option<&str>| read_id(id, tld).map(AnyItem::of::<M>);
        self.any_model(
            name,
            AnyModel::of::<M>(),
            SchemaGenerator::subschema_for::<Record<M>>,
            read_id,
        )
    }

    /// [`model_with`](Self::model_with) for a model without its type. `schema` describes its record
    /// in the OpenAPI document.
    pub fn any_model(
        mut self,
        name: &str,
        model: AnyModel,
        schema: impl Fn(&mut SchemaGenerator) -> Schema + Send + Sync + 'static,
        read_id: impl Fn(&str, Option<&str>) -> Result<AnyItem, Error> + Send + Sync + 'static,
    ) -> Self {
        let endpoint = Endpoint::new(name, model, Arc::new(schema), Box::new(read_id));
        self.models.retain(|other| other.name() != name);
        self.models.push(Arc::new(endpoint));
        self
    }

    /// Adds the routes on Audible's catalog: `/v1/search`, `/audiobookshelf` and `/audnexus`.
    pub fn audible(mut self) -> Self {
        self.has_audible = true;
        self
    }

    /// Sets the name on the status page and in the OpenAPI document: `scraped` by default.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    /// Requires this token on every route but `/health`, in `Authorization`: by itself, after
    /// `Bearer`, or as the password of basic authentication. An empty token admits nobody.
    pub fn token(mut self, token: impl AsRef<str>) -> Self {
        self.access.set_token(token.as_ref());
        self
    }

    /// Lets [`serve`](Self::serve) listen beyond loopback without a token, and lets callers name the
    /// server by its IP address. Off by default.
    pub fn open(mut self, is_open: bool) -> Self {
        self.access.is_open = is_open;
        self
    }

    /// Adds a name that the `Host` header may have when there is no token. `*` is any name, for an
    /// application that checks its callers itself.
    pub fn server_name(mut self, name: impl AsRef<str>) -> Self {
        self.access.add_name(name.as_ref());
        self
    }

    /// Lets callers name URLs on this host, for a model that would fetch any URL that it is given.
    /// By default such a model refuses them all.
    pub fn allow_site(mut self, host: impl AsRef<str>) -> Self {
        self.allowed_sites.push(host.as_ref().trim().to_ascii_lowercase());
        self
    }

    /// Sets how many requests may wait for a site at once: 256 by default. Further ones get status
    /// 503, while cached records are still served.
    pub fn max_waiting(mut self, requests: usize) -> Self {
        self.max_waiting = requests;
        self
    }

    /// The routes, to be nested or merged into your own application. Limits on connections and on
    /// slow clients are then that application's to set.
    ///
    /// ```no_run
    /// # fn example(client: &scraped_model::Client) {
    /// use scraped_server::{Server, axum::Router};
    ///
    /// let app: Router = Router::new().nest("/books", Server::new(client).audible().router());
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// Panics if a model's name is not a valid path segment.
    pub fn router<S: Clone + Send + Sync + 'static>(self) -> Router<S> {
        let (routes, front) = self.into_parts();
        routes.route_layer(from_fn_with_state(front, check_and_answer))
    }

    /// Serves until `shutdown` completes, and then finishes the requests in flight.
    ///
    /// # Errors
    ///
    /// Fails at once if the listener is not on loopback, and the server has no token and is not
    /// [open](Self::open).
    pub async fn serve(
        self,
        listener: TcpListener,
        shutdown: impl Future<Output = ()>,
    ) -> io::Result<()> {
        self.access.check_address(listener.local_addr()?)?;
        let (routes, front) = self.into_parts();
        let app = routes.fallback(no_route).layer(from_fn_with_state(front, check_and_answer));
        connections::serve(listener, app.with_state(()), shutdown).await;
        Ok(())
    }

    fn into_parts<S: Clone + Send + Sync + 'static>(self) -> (Router<S>, Arc<Front>) {
        let state = Arc::new(State::new(self.client, self.max_waiting, self.allowed_sites));
        let mut routes: Vec<Route> = self.models.iter().flat_map(records::routes).collect();
        if self.has_audible {
            routes.extend(audible::routes());
        }
        routes.extend(monitoring::routes());
        routes.push(openapi::route(&self.name, &routes, self.access.has_token()));
        routes.push(status::route(self.name, self.models, &state));

        let mut router = Router::new();
        for route in routes {
            router = router.route(&route.path, route.handler.fallback(wrong_method));
        }
        let router = router.with_state(Arc::clone(&state));
        (router, Arc::new(Front { access: self.access, state }))
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let models: Vec<_> = self.models.iter().map(|model| model.name()).collect();
        f.debug_struct("Server").field("models", &models).finish_non_exhaustive()
    }
}

async fn no_route() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "no_route", "no such route; see /openapi.json")
}

async fn wrong_method() -> Problem {
    let message = "this route takes another method; see /openapi.json";
    Problem::new(StatusCode::METHOD_NOT_ALLOWED, "no_route", message)
}

/// What [`check_and_answer`] needs.
struct Front {
    access: Access,
    state: Arc<State>,
}

/// What every request goes through.
async fn check_and_answer(
    Shared(front): Shared<Arc<Front>>,
    request: Request,
    next: Next,
) -> Response {
    let dialect = Dialect::of(request.uri().path());
    let mut response = match front.access.check(&request) {
        Ok(()) => next.run(request).await,
        Err(problem) => problem.into_response(),
    };
    dialect.write_problem(&mut response);
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    front.state.count_response(response.status());
    response
}
