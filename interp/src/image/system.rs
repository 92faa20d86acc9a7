//! The MFUN element: what a scheme can ask about its controller.

use super::host::{Host, clock};
use super::memory::Status;
use super::runtime::Runtime;

pub(super) const SUN: u8 = 6;

impl Runtime<'_> {
    #[inline(never)]
    pub(super) fn system_function(&self, element: usize, [kind, p1, p2, p3]: [i32; 4], host: &mut impl Host) -> i32 {
        let chosen = |number: i32| p3.wrapping_shr(number.wrapping_sub(1) as u32) & 1;
        match kind as u8 {
            0 => self.memory.status(Status::FirstStep).into(),
            1 => host.random(element) & i32::MAX,
            2 => host.hardware(0),
            3 => host.hardware(1),
            4 => host.hardware(3),
            5 => self.screen_index(),
            #[cfg(feature = "sun")]
            SUN => {
                let days =
                    super::sun::days_since_2000(host.pin(clock::YEAR), host.pin(clock::MONTH), host.pin(clock::DAY));
                let seconds = seconds_since_midnight(host).wrapping_sub(host.hardware(2).wrapping_mul(60));
                super::sun::elevation(p1, p2, days, seconds)
            }
            7..=9 if !(p1..=p2).contains(&seconds_since_midnight(host)) => 0,
            7 => chosen(host.pin(clock::WEEKDAY)),
            8 => chosen(host.pin(clock::DAY)),
            9 => (host.pin(clock::DAY) == (p3 & 31) + 1 && host.pin(clock::MONTH) == (p3 >> 5 & 15) + 1).into(),
            #[cfg(feature = "events")]
            10 => self.event_is_active(p1 as usize).into(),
            11 => self.modbus_status(p1 as usize).map_or(-1, i32::from),
            _ => 0,
        }
    }
}

fn seconds_since_midnight(host: &mut impl Host) -> i32 {
    let minutes = host.pin(clock::HOUR).wrapping_mul(60).wrapping_add(host.pin(clock::MINUTE));
    minutes.wrapping_mul(60).wrapping_add(host.pin(clock::SECOND))
}
