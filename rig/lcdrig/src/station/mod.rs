//! The operator's station. The page knows only which lot it is on: all else that it shows is this process's or the
//! store's.

mod guard;
mod live;
mod operator;
mod routes;
mod view;
mod worker;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use lcdrig_bench::Config;
use lcdrig_core::Problem;
use lcdrig_link::interrupt;
use lcdrig_lots::Store;
use lcdrig_workflows::qualify::TestSettings;

use live::{Live, Order};

pub struct Setup {
    pub config: Config,
    pub store: PathBuf,
    pub test: TestSettings,
    pub quality_plan: Option<PathBuf>,
}

struct Station {
    setup: Setup,
    store: Mutex<Store>,
    live: Mutex<Live>,
    orders: Sender<Order>,
}

impl Station {
    fn live(&self) -> MutexGuard<'_, Live> {
        self.live.lock().expect("no holder panics")
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().expect("no holder panics")
    }
}

/// Runs until Ctrl-C or SIGTERM, and leaves the panel off. `announce` is called once the page can be reached.
pub fn serve(
    setup: Setup,
    port: u16,
    announce: impl FnOnce(SocketAddr) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let refusal = |error| {
        Problem::input(
            format!("cannot serve on port {port}: {error}"),
            "choose another with --port",
        )
    };
    let store = Mutex::new(Store::open(&setup.store, true)?);
    let own_store = Store::open(&setup.store, true)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(refusal)?;
    let listener = runtime
        .block_on(tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, port)))
        .map_err(refusal)?;
    let address = listener.local_addr().map_err(refusal)?;
    let (orders, ordered) = mpsc::channel();
    // Somebody who took over stays the operator, unless the station is now started for another.
    let operator = match own_store.station_state(&setup.test.station)?.operators {
        Some((first, successor)) if first == setup.test.operator => successor,
        _ => setup.test.operator.clone(),
    };
    let station = Arc::new(Station {
        setup,
        store,
        live: Mutex::new(Live::new(operator)),
        orders,
    });
    announce(address)?;
    runtime.spawn(
        axum::serve(listener, routes::router(station.clone(), address.port())).into_future(),
    );
    let worker = thread::spawn(move || worker::work(&station, &own_store, &ordered));
    runtime.block_on(async {
        while !worker.is_finished() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    });
    if interrupt::is_set() {
        Ok(())
    } else {
        Err(Problem::rig(
            "the station has broken down",
            "start it again; every verdict that was shown is stored",
        ))
    }
}
