"""FLQ: one area against the rest of Brazil, by location quotients (Furtado, Lima and Lopes 2024)."""
