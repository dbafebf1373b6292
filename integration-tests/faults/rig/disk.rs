use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use fastrand::Rng;
use redb::BackendError;

const SECTOR: usize = 512;

/// A simulated disk under redb, which keeps what was written apart from what was synced.
#[derive(Debug, Clone, Default)]
pub(crate) struct Disk(Arc<(Mutex<State>, Condvar)>);

#[derive(Debug, Default)]
struct State {
    written: Vec<u8>,
    synced: Vec<u8>,
    /// How many more writes and syncs will work.
    lasts: Option<usize>,
    is_stalled: bool,
}

impl Disk {
    pub(crate) fn fail_after(&self, operations: usize) {
        self.state().lasts = Some(operations);
    }

    /// While it is stalled, a sync waits.
    pub(crate) fn stall(&self, is_stalled: bool) {
        self.state().is_stalled = is_stalled;
        self.0.1.notify_all();
    }

    /// What is there when the power comes back: all that was synced, and any other sectors or none.
    pub(crate) fn after_power_loss(&self, rng: &mut Rng) -> Self {
        let State {
            written, synced, ..
        } = &*self.state();
        let (mut kept, luck) = (synced.clone(), rng.choice([0.0, 0.5, 0.9]).unwrap());
        for (index, sector) in written.chunks(SECTOR).enumerate() {
            if rng.f32() < luck {
                kept.resize(kept.len().max(written.len()), 0);
                kept[index * SECTOR..][..sector.len()].copy_from_slice(sector);
            }
        }
        let state = State {
            written: kept.clone(),
            synced: kept,
            ..State::default()
        };
        Self(Arc::new((Mutex::new(state), Condvar::new())))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap()
    }

    fn working(&self) -> io::Result<MutexGuard<'_, State>> {
        let mut state = self.state();
        if let Some(lasts) = &mut state.lasts {
            *lasts = lasts
                .checked_sub(1)
                .ok_or(io::Error::other("the power is off"))?;
        }
        Ok(state)
    }
}

impl redb::StorageBackend for Disk {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.state().written.len() as u64)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let (state, start) = (self.state(), offset as usize);
        let bytes = state.written.get(start..start + out.len());
        out.copy_from_slice(bytes.ok_or(io::Error::from(io::ErrorKind::UnexpectedEof))?);
        Ok(())
    }

    fn set_len(&self, length: u64) -> Result<(), BackendError> {
        let (written, mut resized) = (&mut self.working()?.written, vec![0; length as usize]);
        let kept = written.len().min(resized.len());
        resized[..kept].copy_from_slice(&written[..kept]);
        *written = resized;
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        let mut state = self
            .0
            .1
            .wait_while(self.working()?, |state| state.is_stalled)
            .unwrap();
        state.synced = state.written.clone();
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.working()?.written[offset as usize..][..data.len()].copy_from_slice(data);
        Ok(())
    }
}
