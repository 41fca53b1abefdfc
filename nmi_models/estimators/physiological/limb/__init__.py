"""The many-jointed limb of Sartori 2011, with stiff or elastic tendons."""
