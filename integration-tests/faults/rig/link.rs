use std::io::{Read, Write};
use std::net::{Ipv4Addr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU16, AtomicUsize};
use std::thread;
use std::time::Duration;

const CONDITION: &[u8] = b"Nats-Expected-Last-Sequence";

/// The port that a server has now, or 0 while it has none.
pub(crate) type Port = Arc<AtomicU16>;

/// A TCP proxy. Its address stays the same when the server behind it is restarted.
pub(crate) struct Link {
    address: SocketAddr,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    target: Port,
    /// How many faults are cutting it.
    cuts: AtomicUsize,
    strips_conditions: AtomicBool,
    is_dropped: AtomicBool,
}

impl Link {
    pub(crate) fn to(target: &Port) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let address = listener.local_addr().unwrap();
        let state = Arc::new(State {
            target: Arc::clone(target),
            ..State::default()
        });
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            for near in listener.incoming().flatten() {
                if shared.is_dropped.load(SeqCst) {
                    break;
                }
                _ = shared.join(near);
            }
        });
        Self { address, state }
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    /// As in a real partition, nobody is told, and what was sent arrives late if it is healed.
    pub(crate) fn cut(&self) {
        self.state.cuts.fetch_add(1, SeqCst);
    }

    pub(crate) fn heal(&self) {
        self.state.cuts.fetch_sub(1, SeqCst);
    }

    /// Garbles the header that makes a publish conditional, so that the server ignores it.
    pub(crate) fn strip_conditions(&self) {
        self.state.strips_conditions.store(true, SeqCst);
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.state.is_dropped.store(true, SeqCst);
        // Wakes the listener.
        _ = TcpStream::connect(self.address);
    }
}

impl State {
    fn join(self: &Arc<Self>, near: TcpStream) -> std::io::Result<()> {
        let port @ 1.. = self.target.load(SeqCst) else {
            return Ok(());
        };
        let far = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
        for (from, to) in [(near.try_clone()?, far.try_clone()?), (far, near)] {
            to.set_nodelay(true)?;
            let state = Arc::clone(self);
            thread::spawn(move || state.carry(from, to));
        }
        Ok(())
    }

    fn carry(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut buffer = vec![0; 1 << 16];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            while self.cuts.load(SeqCst) > 0 && !self.is_dropped.load(SeqCst) {
                thread::sleep(Duration::from_millis(20));
            }
            let bytes = &mut buffer[..length];
            while self.strips_conditions.load(SeqCst)
                && let Some(start) = bytes
                    .windows(CONDITION.len())
                    .position(|it| it == CONDITION)
            {
                bytes[start] = b'X';
            }
            if length == 0 || to.write_all(bytes).is_err() {
                _ = to.shutdown(Shutdown::Both);
                return;
            }
        }
    }
}
