"""Whether a plaintext modulus is prime."""

# Miller and Rabin's test is exact below 2^64 with these.
WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def is_prime(number: int) -> bool:
    if number <= WITNESSES[-1] or number % 2 == 0:
        return number in WITNESSES
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos

    def passes(witness: int) -> bool:
        return pow(witness, odd, number) == 1 or any(pow(witness, odd << i, number) == number - 1 for i in range(twos))

    return all(map(passes, WITNESSES))
