"""The routing broker and the simulated away venues that it trades with (SR-CboeEDGA-2024-015)."""
