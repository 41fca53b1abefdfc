"""Joint centres, joint axes and foot contact from markers (Sartori 2011, §2.2)."""
